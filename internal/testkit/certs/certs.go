// Package certs makes certificate authorities and certificates that last for one test.
package certs

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"baton/internal/testkit"
)

// Authority signs certificates.
type Authority struct {
	// File holds its own certificate.
	File        string
	t           testing.TB
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
}

// Pair is a certificate and its key, in files. It serves a client as well as a server on 127.0.0.1.
type Pair struct {
	CertFile, KeyFile string
	Authority         *Authority
}

// NewAuthority returns an authority that no other knows.
func NewAuthority(t testing.TB) *Authority {
	a := &Authority{t: t, File: filepath.Join(t.TempDir(), "ca.crt")}
	a.certificate, a.key = a.sign(a.File, &x509.Certificate{
		Subject: pkix.Name{CommonName: "authority " + rand.Text()}, KeyUsage: x509.KeyUsageCertSign, IsCA: true, BasicConstraintsValid: true,
	})
	return a
}

// Issue returns a certificate with that common name.
func (a *Authority) Issue(name string) Pair {
	dir := a.t.TempDir()
	pair := Pair{filepath.Join(dir, "own.crt"), filepath.Join(dir, "own.key"), a}
	_, key := a.sign(pair.CertFile, &x509.Certificate{Subject: pkix.Name{CommonName: name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}})
	der, err := x509.MarshalPKCS8PrivateKey(key)
	testkit.Must(a.t, err)
	a.write(pair.KeyFile, "PRIVATE KEY", der)
	return pair
}

func (a *Authority) sign(path string, template *x509.Certificate) (*x509.Certificate, *ecdsa.PrivateKey) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	testkit.Must(a.t, err)
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	parent, signer := a.certificate, a.key
	if parent == nil {
		parent, signer = template, key
	}
	der, err := x509.CreateCertificate(rand.Reader, template, parent, key.Public(), signer)
	testkit.Must(a.t, err)
	a.write(path, "CERTIFICATE", der)
	certificate, err := x509.ParseCertificate(der)
	testkit.Must(a.t, err)
	return certificate, key
}

func (a *Authority) write(path, kind string, der []byte) {
	testkit.Must(a.t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
}

// Trust returns the terms of a client that trusts the authority and has no certificate.
func (a *Authority) Trust() *tls.Config {
	roots := x509.NewCertPool()
	roots.AddCert(a.certificate)
	return &tls.Config{RootCAs: roots, ServerName: "127.0.0.1"}
}

// Client returns the terms of a client that shows the certificate, and trusts its authority.
func (p Pair) Client() *tls.Config {
	certificate, err := tls.LoadX509KeyPair(p.CertFile, p.KeyFile)
	testkit.Must(p.Authority.t, err)
	terms := p.Authority.Trust()
	terms.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &certificate, nil }
	return terms
}

// Flags returns the flags that give a server or a sentinel, Baton's or Redis's, the certificate and its authority.
func (p Pair) Flags() []string {
	return []string{"--tls-cert-file", p.CertFile, "--tls-key-file", p.KeyFile, "--tls-ca-cert-file", p.Authority.File}
}
