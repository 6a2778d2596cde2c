package config

import (
	"crypto/tls"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// TLS holds the tls-* settings. Paths are as written; see Process.InDir.
type TLS struct {
	Port                  int
	Replication, Cluster  bool
	AuthClients           ClientAuth
	Server                KeyPair
	Client                KeyPair // zero to use Server's for outgoing connections too
	CACertFile, CACertDir string
	SessionCaching        bool
	SessionTimeout        time.Duration

	protocols, ciphers, ciphersuites string
}

// KeyPair names a certificate chain and its private key.
type KeyPair struct {
	CertFile, KeyFile, KeyPassword string
}

// ClientAuth says which clients must show a certificate.
type ClientAuth string

// The values of tls-auth-clients.
const (
	AuthNoClients   ClientAuth = "no"
	AuthAllClients  ClientAuth = "yes"
	AuthIfPresented ClientAuth = "optional"
)

// InUse reports whether any connection is to use TLS.
func (t *TLS) InUse() bool { return t.Port != 0 || t.Replication || t.Cluster }

// Versions returns the oldest and the newest version that tls-protocols allows.
func (t *TLS) Versions() (oldest, newest uint16) {
	oldest, newest, _ = parseProtocols(t.protocols) // checked when it was set
	return oldest, newest
}

// CipherSuites returns what tls-ciphers allows below TLS 1.3.
func (t *TLS) CipherSuites() []uint16 {
	suites, _ := parseCiphers(t.ciphers) // checked when it was set
	return suites
}

func (t *TLS) rows() table {
	return table{
		{"tls-port", "0", integer(&t.Port, 0, maxPort), effective},
		{"tls-replication", "no", boolean(&t.Replication), effective},
		{"tls-cluster", "no", boolean(&t.Cluster), effective},
		{"tls-auth-clients", "yes", enum(&t.AuthClients, AuthNoClients, AuthAllClients, AuthIfPresented), effective},
		{"tls-cert-file", "", text(&t.Server.CertFile), effective},
		{"tls-key-file", "", text(&t.Server.KeyFile), effective},
		{"tls-key-file-pass", "", text(&t.Server.KeyPassword), effective | secret},
		{"tls-client-cert-file", "", text(&t.Client.CertFile), effective},
		{"tls-client-key-file", "", text(&t.Client.KeyFile), effective},
		{"tls-client-key-file-pass", "", text(&t.Client.KeyPassword), effective | secret},
		{"tls-ca-cert-file", "", text(&t.CACertFile), effective},
		{"tls-ca-cert-dir", "", text(&t.CACertDir), effective},
		{"tls-protocols", "", optionalText(&t.protocols, checkProtocols), effective},
		{"tls-ciphers", "", optionalText(&t.ciphers, checkCiphers), effective},
		{"tls-ciphersuites", "", optionalText(&t.ciphersuites, checkCiphersuites), effective},
		{"tls-session-caching", "yes", boolean(&t.SessionCaching), effective},
		{"tls-session-cache-timeout", "300", duration(&t.SessionTimeout, time.Second, 0, maxInt32), effective},
		{"tls-session-cache-size", "20480", anyInteger(0, maxInt32), noEffect},
		{"tls-prefer-server-ciphers", "no", anyBoolean(), noEffect},
		{"tls-dh-params-file", "", anyText(), unsupported},
	}
}

func checkProtocols(list string) error {
	_, _, err := parseProtocols(list)
	return err
}

func parseProtocols(list string) (oldest, newest uint16, err error) {
	known := map[string]uint16{"tlsv1": tls.VersionTLS10, "tlsv1.1": tls.VersionTLS11, "tlsv1.2": tls.VersionTLS12, "tlsv1.3": tls.VersionTLS13}
	var versions []uint16
	for name := range strings.FieldsSeq(list) {
		version := known[strings.ToLower(name)]
		if version == 0 {
			return 0, 0, fmt.Errorf("%.64q is none of TLSv1, TLSv1.1, TLSv1.2 and TLSv1.3", name)
		}
		if !slices.Contains(versions, version) {
			versions = append(versions, version)
		}
	}
	if len(versions) == 0 {
		return tls.VersionTLS12, tls.VersionTLS13, nil
	}
	if oldest, newest = slices.Min(versions), slices.Max(versions); int(newest-oldest) >= len(versions) {
		return 0, 0, errors.New("the versions must follow each other without a gap")
	}
	return oldest, newest, nil
}

// checkCiphersuites refuses a list that turns a suite off, which Go's TLS 1.3 does not allow.
func checkCiphersuites(list string) error {
	always := []string{"TLS_AES_256_GCM_SHA384", "TLS_CHACHA20_POLY1305_SHA256", "TLS_AES_128_GCM_SHA256"}
	listed := strings.Split(strings.ToUpper(list), ":")
	if slices.ContainsFunc(always, func(name string) bool { return !slices.Contains(listed, name) }) {
		return fmt.Errorf("no TLS 1.3 suite can be turned off, so the list must have %s", strings.Join(always, ":"))
	}
	return nil
}
