package arena

import "golang.org/x/sys/unix"

func adviseHugePages(region []byte, wanted bool) {
	advice := unix.MADV_NOHUGEPAGE
	if wanted {
		advice = unix.MADV_HUGEPAGE
	}
	_ = unix.Madvise(region, advice) // a kernel without huge pages refuses, and all still works
}
