package transport

import (
	"io/fs"
	"log/slog"
	"net"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"baton/internal/config"
)

// Profile is how a process meets others: its source address, and its certificates as their files have them now.
type Profile struct {
	source net.IP
	tls    config.TLS // with absolute paths
	loaded atomic.Pointer[credentials]

	reloading sync.Mutex
	// versions describes the files as they were before the last attempt to read them; nil for one that was missing.
	versions []fs.FileInfo
}

// LoadProfile reads the files that the TLS settings name, if TLS is in use.
func LoadProfile(settings *config.Process) (*Profile, error) {
	p := &Profile{source: net.ParseIP(settings.BindSourceAddr), tls: settings.TLS}
	if !p.tls.InUse() {
		return p, nil
	}
	for _, path := range p.paths() {
		*path = settings.InDir(*path)
	}
	p.versions = p.currentVersions()
	loaded, err := loadCredentials(&p.tls)
	p.loaded.Store(loaded)
	return p, err
}

func (p *Profile) paths() []*string {
	return []*string{&p.tls.Server.CertFile, &p.tls.Server.KeyFile, &p.tls.Client.CertFile, &p.tls.Client.KeyFile, &p.tls.CACertFile, &p.tls.CACertDir}
}

func (p *Profile) currentVersions() (versions []fs.FileInfo) {
	for _, path := range p.paths() {
		if *path != "" {
			version, _ := os.Stat(*path) // reading the file will say what is wrong
			versions = append(versions, version)
		}
	}
	return versions
}

func sameVersion(a, b fs.FileInfo) bool {
	if a == nil || b == nil {
		return a == b
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.Mode() == b.Mode() && a.ModTime().Equal(b.ModTime())
}

// credentials returns nil if TLS is not in use. It first reads the files again if one has changed. Until they make
// sense together, the old ones stay in force; and a disk that hangs holds up only one handshake.
func (p *Profile) credentials(log *slog.Logger) *credentials {
	if !p.reloading.TryLock() {
		return p.loaded.Load()
	}
	defer p.reloading.Unlock()
	if versions := p.currentVersions(); p.tls.InUse() && !slices.EqualFunc(versions, p.versions, sameVersion) {
		p.versions = versions
		if loaded, err := loadCredentials(&p.tls); err != nil {
			log.Warn("the TLS files have changed, but the old ones stay in force", "cause", err.Error())
		} else {
			p.loaded.Store(loaded)
			log.Info("reloaded the TLS files")
		}
	}
	return p.loaded.Load()
}
