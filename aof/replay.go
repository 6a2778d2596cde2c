package aof

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"baton/internal/vfs"
	"baton/rdb"
)

const readBufferBytes = 64 << 10

// replay reads the files of a log into a Handler.
type replay struct {
	files   vfs.FS
	handler Handler

	readBytes, totalBytes int64
	// cuttable is the failure, if cutting its file at soundBytes would leave a sound log.
	cuttable   *Error
	soundBytes int64
}

func (r *replay) run(paths []string) error {
	sizes := make([]int64, len(paths))
	for i, path := range paths {
		var err error
		if sizes[i], err = r.files.Size(path); err != nil {
			return fmt.Errorf("a file of the append-only log: %w", err)
		}
		r.totalBytes += sizes[i]
	}
	for i, path := range paths {
		err := r.readFile(path, sizes[i], i == 0)
		if failure := r.cuttable; failure != nil && i < len(paths)-1 {
			// Later files build on what a cut would drop.
			if r.cuttable = nil; errors.Is(failure, ErrTorn) {
				failure.Err = fmt.Errorf("%w: the file ends early, and is not the last", ErrDamaged)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *replay) readFile(path string, size int64, isFirst bool) (err error) {
	file, err := r.files.Open(path)
	if err != nil {
		return err
	}
	defer func() {
		if closeErr := file.Close(); err == nil {
			err = closeErr
		}
	}()
	s := &scanner{source: bufio.NewReaderSize(progressReader{io.LimitReader(file, size), r}, int(min(size, readBufferBytes)))}
	if isFirst {
		if s.offset, err = r.readSnapshot(s.source); err != nil {
			return &Error{path, s.offset, err}
		}
	}
	if s.end, err = startOfTrailingZeros(file, s.offset, size); err != nil {
		return err
	}
	return r.readCommands(s, path, size)
}

// readSnapshot reads the RDB preamble if there is one, and returns its size.
func (r *replay) readSnapshot(source *bufio.Reader) (int64, error) {
	start, err := source.Peek(1)
	if errors.Is(err, io.EOF) || err == nil && start[0] != 'R' && start[0] != 'V' {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	snapshot, err := rdb.NewReader(source)
	if err != nil {
		return 0, err
	}
	if r.handler.Snapshot != nil {
		if err := r.handler.Snapshot(snapshot); err != nil {
			return snapshot.Offset(), err
		}
	}
	for {
		if _, err := snapshot.Next(); errors.Is(err, io.EOF) {
			return snapshot.Offset(), nil
		} else if err != nil {
			return snapshot.Offset(), err
		}
	}
}

// startOfTrailingZeros finds what a crash leaves when a file's size reached the disk before its bytes.
func startOfTrailingZeros(file io.ReaderAt, from, end int64) (int64, error) {
	for block := make([]byte, min(end-from, 4<<10)); end > from; {
		block = block[:min(int64(len(block)), end-from)]
		end -= int64(len(block))
		if _, err := file.ReadAt(block, end); err != nil {
			return 0, err
		}
		if kept := bytes.TrimRight(block, "\x00"); len(kept) > 0 {
			return end + int64(len(kept)), nil
		}
	}
	return end, nil
}

func (r *replay) readCommands(s *scanner, path string, size int64) error {
	var unit []item
	for s.offset < size {
		r.soundBytes = s.offset
		var err error
		if unit, err = readUnit(s, unit[:0]); err != nil {
			failure := &Error{path, unit[len(unit)-1].offset, err}
			if errors.Is(err, ErrTorn) {
				failure.Offset = r.soundBytes
			}
			if errors.Is(err, ErrTorn) || errors.Is(err, ErrDamaged) {
				r.cuttable = failure
			}
			return failure
		}
		for _, it := range unit {
			if err := r.deliver(it, s.arguments(it)); err != nil {
				return &Error{path, it.offset, err}
			}
		}
	}
	return nil
}

// readUnit reads what is applied as one: an item, or all from MULTI to EXEC.
// After an error, the last item is the one at fault.
func readUnit(s *scanner, unit []item) ([]item, error) {
	s.reset()
	for {
		it, err := s.next()
		unit = append(unit, it)
		switch isFirst := len(unit) == 1; {
		case s.overrun:
			return unit, s.explainOverrun()
		case err != nil:
			return unit, err
		case isFirst && s.is(it, "EXEC"):
			return unit, fmt.Errorf("%w: EXEC without MULTI", ErrDamaged)
		case !isFirst && s.is(it, "MULTI"):
			return unit, fmt.Errorf("%w: MULTI inside MULTI", ErrDamaged)
		case isFirst && !s.is(it, "MULTI"), s.is(it, "EXEC"):
			return unit, nil
		}
	}
}

func (r *replay) deliver(it item, args [][]byte) error {
	switch {
	case it.isAnnotation && r.handler.Annotation != nil:
		return r.handler.Annotation(args[0])
	case !it.isAnnotation && r.handler.Command != nil:
		return r.handler.Command(args, int(it.size))
	}
	return nil
}

// cut ends the failed file at its last sound byte, once the rest is safe in a side file.
func (r *replay) cut() (sidePath string, err error) {
	path := r.cuttable.Path
	sidePath = fmt.Sprintf("%s.cut-%d", path, r.soundBytes)
	for earlier := 1; r.exists(sidePath); earlier++ {
		sidePath = fmt.Sprintf("%s.cut-%d-%d", path, r.soundBytes, earlier)
	}
	file, err := r.files.Edit(path)
	if err != nil {
		return "", err
	}
	err = vfs.WriteAtomic(r.files, sidePath, func(side io.Writer) error {
		_, err := io.Copy(side, io.NewSectionReader(file, r.soundBytes, r.totalBytes))
		return err
	})
	if err == nil {
		err = file.Truncate(r.soundBytes)
	}
	if err == nil {
		err = file.Sync()
	}
	return sidePath, errors.Join(err, file.Close())
}

func (r *replay) exists(path string) bool {
	_, err := r.files.Size(path)
	return err == nil
}

type progressReader struct {
	source io.Reader
	replay *replay
}

func (p progressReader) Read(room []byte) (int, error) {
	count, err := p.source.Read(room)
	if p.replay.readBytes += int64(count); count > 0 && p.replay.handler.Progress != nil {
		p.replay.handler.Progress(p.replay.readBytes, p.replay.totalBytes)
	}
	return count, err
}
