package arena

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"
)

const (
	regionBytes = 16 << 20
	// A few empty pages stay resident, so that a key that comes and goes costs no system call.
	keptEmptyPages = 4
)

// pageSource maps regions from the system and cuts them into pages.
type pageSource struct {
	regions   [][]byte
	empty     [][]byte // resident, in no class
	untouched [][]byte // mapped, not resident
	heldPages int
	shrinking bool
}

func (s *pageSource) take() []byte {
	if len(s.empty) > 0 {
		return pop(&s.empty)
	}
	if len(s.untouched) == 0 {
		s.mapRegion()
	}
	s.heldPages++
	return pop(&s.untouched)
}

func (s *pageSource) mapRegion() {
	region, err := unix.Mmap(-1, 0, regionBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		panic(fmt.Sprintf("out of memory: mapping %d more bytes: %v", regionBytes, err))
	}
	// Huge pages speed up random access, but would make a small keyspace look large.
	adviseHugePages(region, len(s.regions) > 0)
	s.regions, s.shrinking = append(s.regions, region), false
	for end := regionBytes; end > 0; end -= pageBytes {
		s.untouched = append(s.untouched, region[end-pageBytes:end:end])
	}
}

func (s *pageSource) giveBack(page []byte) { s.empty = append(s.empty, page) }

func (s *pageSource) trim() bool {
	if len(s.empty) <= keptEmptyPages {
		return false
	}
	if !s.shrinking {
		// Otherwise the kernel would fill the holes again to form huge pages.
		s.shrinking = true
		for _, region := range s.regions {
			adviseHugePages(region, false)
		}
	}
	if unix.Madvise(s.empty[len(s.empty)-1], unix.MADV_DONTNEED) != nil {
		return false
	}
	s.untouched = append(s.untouched, pop(&s.empty))
	s.heldPages--
	return true
}

func (s *pageSource) close() error {
	var err error
	for _, region := range s.regions {
		err = errors.Join(err, unix.Munmap(region))
	}
	return err
}

func pop(stack *[][]byte) []byte {
	last := len(*stack) - 1
	top := (*stack)[last]
	*stack = (*stack)[:last]
	return top
}
