package transport

import (
	"bufio"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/youmark/pkcs8"

	"baton/internal/config"
	"baton/internal/testkit"
	"baton/internal/testkit/certs"
)

func newPair(t *testing.T) certs.Pair { return certs.NewAuthority(t).Issue("first") }

func tlsSettings(t *testing.T, pair certs.Pair, flags ...string) *config.Process {
	return settingsOf(t, slices.Concat(pair.Flags(), []string{"--tls-replication", "yes"}, flags)...)
}

// serveTLS returns the address of a secure port.
func serveTLS(t *testing.T, settings *config.Process, serve func(net.Conn)) string {
	t.Helper()
	port, err := newTransport(t, settings).Open("tls-port", settings.Bind, 0, true)
	testkit.Must(t, err)
	port.Serve(serve)
	return port.listeners[0].Addr().String()
}

func visit(address string, terms *tls.Config) error { return greeted(tls.Dial("tcp", address, terms)) }

// stateAt returns what a visit agreed on.
func stateAt(t *testing.T, address string, terms *tls.Config) tls.ConnectionState {
	t.Helper()
	conn, err := tls.Dial("tcp", address, terms)
	testkit.Must(t, greeted(conn, err))
	return conn.ConnectionState()
}

func copyFile(t *testing.T, from, to string) {
	data, err := os.ReadFile(from)
	testkit.Must(t, err)
	testkit.Must(t, errors.Join(os.WriteFile(to+".new", data, 0o600), os.Rename(to+".new", to)))
}

func TestClientCertificates(t *testing.T) {
	pair, foreign := newPair(t), newPair(t).Client()
	foreign.RootCAs = pair.Client().RootCAs
	clients := []*tls.Config{pair.Client(), pair.Authority.Trust(), foreign}
	for setting, admitted := range map[string][]bool{"yes": {true, false, false}, "optional": {true, true, false}, "no": {true, true, true}} {
		address := serveTLS(t, tlsSettings(t, pair, "--tls-auth-clients", setting), greet)
		for i, terms := range clients {
			if err := visit(address, terms); (err == nil) != admitted[i] {
				t.Errorf("tls-auth-clients %s, client %d: %v", setting, i, err)
			}
		}
	}
}

func TestDialingChecksTheServerAndShowsTheClientCertificate(t *testing.T) {
	pair, other := newPair(t), newPair(t)
	address := serveTLS(t, tlsSettings(t, pair, "--tls-ca-cert-file", other.Authority.File), greet)
	dial := func(own certs.Pair, flags ...string) error {
		return greeted(newTransport(t, tlsSettings(t, own, flags...)).DialPeer(t.Context(), address))
	}
	expectError(t, dial(other), "certificate signed by unknown authority")
	if dial(pair) == nil {
		t.Error("the server took a certificate of the wrong authority")
	}
	testkit.Must(t, dial(pair, "--tls-client-cert-file", other.CertFile, "--tls-client-key-file", other.KeyFile))

	folder := t.TempDir()
	copyFile(t, pair.Authority.File, filepath.Join(folder, "unhashed.crt"))
	copyFile(t, other.Authority.File, filepath.Join(folder, "0123abcd.0"))
	expectError(t, dial(other, "--tls-ca-cert-file", "", "--tls-ca-cert-dir", folder), "unknown authority")
	copyFile(t, pair.Authority.File, filepath.Join(folder, "0123abcd.1"))
	testkit.Must(t, dial(other, "--tls-ca-cert-file", "", "--tls-ca-cert-dir", folder))
}

func TestCommandLineClient(t *testing.T) {
	pair := newPair(t)
	address := serveTLS(t, tlsSettings(t, pair), greet)
	own := config.KeyPair{CertFile: pair.CertFile, KeyFile: pair.KeyFile}
	for client, admitted := range map[ClientTLS]bool{
		{Own: own, CACertFile: pair.Authority.File}:       true,
		{Own: own, Insecure: true}:                        true,
		{Own: own}:                                        false,
		{Own: own, CACertFile: newPair(t).Authority.File}: false,
		{CACertFile: pair.Authority.File}:                 false,
	} {
		dial, err := client.Dialer()
		testkit.Must(t, err)
		if err := greeted(dial(t.Context(), address)); (err == nil) != admitted {
			t.Errorf("%+v: %v", client, err)
		}
	}
}

func TestChangedFilesCountFromTheNextHandshake(t *testing.T) {
	pair := newPair(t)
	address, client := serveTLS(t, tlsSettings(t, pair), greet), pair.Client()
	expectName := func(want string) {
		t.Helper()
		if got := stateAt(t, address, client).PeerCertificates[0].Subject.CommonName; got != want {
			t.Errorf("the server shows %q, want %q", got, want)
		}
	}
	renewed := pair.Authority.Issue("second")
	copyFile(t, renewed.CertFile, pair.CertFile)
	expectName("first") // the key does not fit yet
	testkit.Must(t, os.Remove(pair.KeyFile))
	expectName("first")
	copyFile(t, renewed.KeyFile, pair.KeyFile)
	client.ClientSessionCache = tls.NewLRUClientSessionCache(1)
	expectName("second")

	copyFile(t, newPair(t).Authority.File, pair.Authority.File)
	if visit(address, client) == nil {
		t.Error("a client of the former authority got in, though with a session to resume")
	}
}

func TestProtocolsAndCiphers(t *testing.T) {
	pair := newPair(t)
	upTo := func(version uint16) *tls.Config {
		terms := pair.Client()
		terms.MinVersion, terms.MaxVersion = tls.VersionTLS10, version
		return terms
	}
	expectError(t, visit(serveTLS(t, tlsSettings(t, pair), greet), upTo(tls.VersionTLS11)), "protocol version")
	expectError(t, visit(serveTLS(t, tlsSettings(t, pair, "--tls-protocols", "TLSv1.3"), greet), upTo(tls.VersionTLS12)), "protocol version")
	address := serveTLS(t, tlsSettings(t, pair, "--tls-protocols", "TLSv1.2", "--tls-ciphers", "AESGCM:!AES128"), greet)
	if state := stateAt(t, address, pair.Client()); state.CipherSuite != tls.TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384 {
		t.Errorf("agreed on %s", tls.CipherSuiteName(state.CipherSuite))
	}
}

func TestSessionsResume(t *testing.T) {
	pair := newPair(t)
	for flags, want := range map[string]bool{"": true, "--tls-session-caching no": false, "--tls-session-cache-timeout 0": false} {
		address, client := serveTLS(t, tlsSettings(t, pair, strings.Fields(flags)...), greet), pair.Client()
		client.ClientSessionCache = tls.NewLRUClientSessionCache(1)
		testkit.Must(t, visit(address, client))
		if got := stateAt(t, address, client).DidResume; got != want {
			t.Errorf("%q: resumed is %v", flags, got)
		}
	}
}

func TestEncryptedKeys(t *testing.T) {
	pair := newPair(t)
	client := pair.Client()
	loaded, err := tls.LoadX509KeyPair(pair.CertFile, pair.KeyFile)
	testkit.Must(t, err)
	modern, err := pkcs8.MarshalPrivateKey(loaded.PrivateKey, []byte("sesame"), nil)
	testkit.Must(t, err)
	clearKey, err := x509.MarshalPKCS8PrivateKey(loaded.PrivateKey)
	testkit.Must(t, err)
	legacy, err := x509.EncryptPEMBlock(rand.Reader, "EC PRIVATE KEY", clearKey, []byte("sesame"), x509.PEMCipherAES256) //nolint:staticcheck // the old form is under test
	testkit.Must(t, err)
	for _, block := range []*pem.Block{{Type: "ENCRYPTED PRIVATE KEY", Bytes: modern}, legacy} {
		testkit.Must(t, os.WriteFile(pair.KeyFile, pem.EncodeToMemory(block), 0o600))
		testkit.Must(t, visit(serveTLS(t, tlsSettings(t, pair, "--tls-key-file-pass", "sesame"), greet), client))
		_, err = LoadProfile(tlsSettings(t, pair))
		expectError(t, err, "the key is encrypted, and no password is given")
		_, err = LoadProfile(tlsSettings(t, pair, "--tls-key-file-pass", "barley"))
		expectError(t, err, "tls-key-file")
	}
}

func TestBadFilesNameTheSetting(t *testing.T) {
	pair, other := newPair(t), newPair(t)
	for _, test := range []struct{ name, value, want string }{
		{"tls-cert-file", "", "TLS needs tls-cert-file"},
		{"tls-cert-file", "/no/such.crt", "tls-cert-file: open /no/such.crt: no such file or directory"},
		{"tls-cert-file", "/dev/zero", "tls-cert-file: /dev/zero has more than 4194304 bytes"},
		{"tls-key-file", pair.CertFile, "no private key in PEM form"},
		{"tls-key-file", other.KeyFile, "tls-cert-file and tls-key-file: tls: private key does not match public key"},
		{"tls-client-cert-file", other.CertFile, "TLS needs tls-client-key-file"},
		{"tls-ca-cert-file", "", "need tls-ca-cert-file or tls-ca-cert-dir"},
		{"tls-ca-cert-file", pair.KeyFile, "has no certificate in PEM form"},
		{"tls-ca-cert-dir", t.TempDir(), "run `openssl rehash` on it"},
	} {
		_, err := LoadProfile(tlsSettings(t, pair, "--"+test.name, test.value))
		expectError(t, err, test.want)
	}
}

func TestASilentOrPlainClientHoldsUpNoOther(t *testing.T) {
	pair := newPair(t)
	address := serveTLS(t, tlsSettings(t, pair), greet)
	silentConn, err := DialPlain(t.Context(), address)
	testkit.Must(t, err)
	defer silentConn.Close()
	plainConn, err := DialPlain(t.Context(), address)
	testkit.Must(t, err)
	defer plainConn.Close()
	_, err = io.WriteString(plainConn, "PING\r\n")
	testkit.Must(t, err)
	if answer, _ := bufio.NewReader(plainConn).ReadString('\n'); strings.Contains(answer, "hello") {
		t.Error("a plain client was served")
	}
	testkit.Must(t, visit(address, pair.Client()))
}

func TestClosingWaitsForNoReader(t *testing.T) {
	pair, accepted := newPair(t), make(chan net.Conn)
	address := serveTLS(t, tlsSettings(t, pair), func(conn net.Conn) { accepted <- conn })
	client, err := tls.Dial("tcp", address, pair.Client())
	testkit.Must(t, err)
	defer client.Close()
	conn := (<-accepted).(*secureConn)
	defer conn.Close()

	testkit.Must(t, conn.SetWriteDeadline(time.Now().Add(testkit.Patience)))
	conn.socket.closing.Store(true)
	for filler := make([]byte, 1<<20); err == nil; {
		_, err = conn.Write(filler)
	}
	if !errors.Is(err, net.ErrClosed) {
		t.Errorf("a write to a full socket that is closing: %v", err)
	}
}

func TestClosingEndsAWriteInProgress(t *testing.T) {
	pair, accepted := newPair(t), make(chan net.Conn)
	client, err := tls.Dial("tcp", serveTLS(t, tlsSettings(t, pair), func(conn net.Conn) { accepted <- conn }), pair.Client())
	testkit.Must(t, err)
	defer client.Close()
	conn, ended := <-accepted, make(chan error)
	go func() {
		_, err := conn.Write(make([]byte, 64<<20))
		ended <- err
	}()
	_, err = client.Read(make([]byte, 1))
	testkit.Must(t, err)
	testkit.Must(t, conn.Close())
	if err := <-ended; err == nil {
		t.Error("all was written to a client that does not read")
	}
}
