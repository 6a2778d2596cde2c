package aof

import (
	"errors"
	"io"
	"io/fs"
	"slices"

	"baton/internal/vfs"
)

// resume continues a log that was loaded.
func (a *appender) resume(live manifest) error {
	a.manifest = live
	if err := a.findSequences(); err != nil {
		return err
	}
	last := &tail{}
	for _, p := range live {
		a.earlierBytes += last.syncedBytes
		last.path = a.folder.path(p.name)
		var err error
		if last.syncedBytes, err = a.config.FS.Size(last.path); err != nil {
			return err
		}
		if p.role == roleBase {
			a.baseBytes = last.syncedBytes
		}
	}
	var err error
	if last.file, err = a.config.FS.Edit(last.path); err != nil {
		return err
	}
	a.tail, a.attached = last, true
	// After a kill, what was loaded may exist only in the system's cache.
	if err = last.file.Sync(); err == nil && live.lastSequence(roleIncr) == 0 {
		err = a.addIncr()
	}
	if err != nil {
		return errors.Join(err, a.closeTail())
	}
	return nil
}

// findSequences makes sure that no new file takes the name of one that exists.
func (a *appender) findSequences() error {
	known, err := a.folder.numbered()
	if err != nil {
		return err
	}
	known = append(known, a.manifest...)
	a.lastSequence = map[role]int64{roleBase: known.lastSequence(roleBase), roleIncr: known.lastSequence(roleIncr)}
	return nil
}

// survey reads the folder for a log that was not loaded, to know which files it will replace.
func (a *appender) survey() (err error) {
	if err := a.folder.prepare(); err != nil {
		return err
	}
	if a.manifest, err = readManifest(a.config.FS, a.folder.manifestPath()); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return a.findSequences()
}

// cutAt sends what follows to a new file. After an error it is tried again.
func (a *appender) cutAt(rewrite *Rewrite) error {
	if !a.attached {
		a.discardTail()
	}
	if err := a.flush(true); err != nil {
		return err
	}
	a.current = rewrite
	if a.attached && !rewrite.replaces {
		if a.tail.size() == 0 {
			return nil
		}
		return a.addIncr()
	}
	if a.attached {
		a.earlierBytes += a.tail.size()
	}
	if err := a.closeTail(); err != nil || rewrite.abandoned.Load() {
		return err
	}
	if a.lastSequence == nil {
		if err := a.survey(); err != nil {
			return err
		}
	}
	path := vfs.TempPath(a.folder.dir)
	file, err := a.config.FS.Create(path)
	if err == nil {
		a.tail = &tail{file: file, path: path}
	}
	return err
}

// addIncr continues the log in a new incr file. The tail must be synced.
func (a *appender) addIncr() error {
	incr := a.folder.newPart(roleIncr, a.lastSequence[roleIncr]+1)
	longer, path := append(slices.Clone(a.manifest), incr), a.folder.path(incr.name)
	file, err := a.config.FS.Create(path)
	if err != nil {
		return err
	}
	if err = a.config.FS.SyncDir(a.folder.dir); err == nil {
		err = vfs.WriteFile(a.config.FS, a.folder.manifestPath(), longer.encode())
	}
	if err != nil {
		return errors.Join(err, file.Close())
	}
	previous := a.tail
	a.earlierBytes += previous.size()
	a.manifest, a.lastSequence[roleIncr], a.tail = longer, incr.sequence, &tail{file: file, path: path}
	return previous.file.Close()
}

// closeTail also removes a tail that no manifest lists.
func (a *appender) closeTail() error {
	if a.tail == nil {
		return nil
	}
	err := a.tail.file.Close()
	if !a.attached {
		err = errors.Join(err, vfs.RemoveIfPresent(a.config.FS, a.tail.path))
	}
	a.tail, a.attached = nil, false
	return err
}

func (a *appender) discardTail() {
	if err := a.closeTail(); err != nil {
		a.config.Logger.Warn("Could not remove the file of an abandoned rewrite", "error", err)
	}
}

// commit makes the rewrite's base and the synced tail the whole log, and returns the files they replace.
func (a *appender) commit(rewrite *Rewrite) (obsolete manifest, err error) {
	if rewrite.abandoned.Load() {
		return nil, ErrSuperseded
	}
	baseBytes, err := a.config.FS.Size(rewrite.basePath)
	if err != nil {
		return nil, err
	}
	// fresh has the files that get their names now, and sources their temporary paths.
	fresh, sources := manifest{a.claim(roleBase)}, []string{rewrite.basePath}
	var incr part
	if a.attached {
		incrs := a.manifest.with(roleIncr)
		incr = incrs[len(incrs)-1]
	} else {
		incr = a.claim(roleIncr)
		fresh, sources = append(fresh, incr), append(sources, a.tail.path)
	}
	obsolete = asHistory(slices.DeleteFunc(slices.Clone(a.manifest), func(p part) bool { return p == incr }))

	manifestTemp, err := a.prepareSwitch(fresh, sources, slices.Concat(fresh[:1], obsolete, manifest{incr}))
	if err != nil {
		return nil, errors.Join(err, a.folder.remove(fresh))
	}
	if err := vfs.Install(a.config.FS, manifestTemp, a.folder.manifestPath()); err != nil {
		// Either manifest may be on the disk now, so the files of both stay until a later one is.
		a.manifest = append(a.manifest, asHistory(fresh)...)
		return nil, err
	}
	a.manifest, a.attached, a.tail.path = manifest{fresh[0], incr}, true, a.folder.path(incr.name)
	a.earlierBytes, a.baseBytes = baseBytes, baseBytes
	a.writtenMark, a.syncedMark = a.stagedMark, a.stagedMark
	return obsolete, nil
}

// claim names a new file. No number is used twice, since a commit that failed may yet have reached the disk.
func (a *appender) claim(of role) part {
	a.lastSequence[of]++
	return a.folder.newPart(of, a.lastSequence[of])
}

// prepareSwitch does all that comes before the next manifest takes its name.
func (a *appender) prepareSwitch(fresh manifest, sources []string, next manifest) (manifestTemp string, err error) {
	for i, p := range fresh {
		if err := a.config.FS.Rename(sources[i], a.folder.path(p.name)); err != nil {
			return "", err
		}
	}
	if err := a.config.FS.SyncDir(a.folder.dir); err != nil {
		return "", err
	}
	return vfs.WriteTemp(a.config.FS, a.folder.dir, func(file io.Writer) error {
		_, err := file.Write(next.encode())
		return err
	})
}

func asHistory(parts manifest) manifest {
	parts = slices.Clone(parts)
	for i := range parts {
		parts[i].role = roleHistory
	}
	return parts
}
