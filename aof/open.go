package aof

import (
	"errors"
	"fmt"
)

// Open hands the log's contents to handler, and returns it ready for more. It cuts a torn tail,
// and moves an old single file into the folder. Where there is no log it returns ErrNoLog: use New.
func Open(config Config, handler Handler) (*Log, error) {
	config = config.withDefaults()
	a := newAppender(config)
	found, err := a.folder.locate()
	if errors.Is(err, ErrNoLog) {
		strays, listErr := a.folder.numbered()
		if listErr != nil {
			return nil, listErr
		} else if len(strays) > 0 {
			config.Logger.Warn("Append-only files without a manifest are left alone and not loaded", "dir", a.folder.dir)
		}
	}
	if err == nil {
		err = load(config, found.paths, handler)
	}
	if err == nil {
		err = a.folder.settle(found)
	}
	if err == nil {
		err = a.resume(found.manifest.live())
	}
	if err != nil {
		return nil, err
	}
	return a.start(), nil
}

// New returns a log that is yet to get its base, without touching the disk. Follow it with Rewrite;
// until that is committed, any log already in the folder stays as it is.
func New(config Config) *Log { return newAppender(config.withDefaults()).start() }

func load(config Config, paths []string, handler Handler) error {
	r := replay{files: config.FS, handler: handler}
	err := r.run(paths)
	if r.cuttable == nil || !errors.Is(err, ErrTorn) || config.RefuseTornTail {
		return err
	}
	sidePath, cutErr := r.cut()
	if cutErr != nil {
		return fmt.Errorf("%w, which could not be cut: %w", err, cutErr)
	}
	config.Logger.Warn("Cut an unfinished write off the append-only log", "file", r.cuttable.Path, "offset", r.soundBytes, "kept", sidePath)
	return nil
}
