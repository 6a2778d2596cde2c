package server

import (
	"net"
	"path/filepath"
	"testing"

	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

// farConn is a loopback connection that claims to come from another host.
type farConn struct{ net.Conn }

func (farConn) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1), Port: 1} }

func (n *node) dialFromAfar() *talk.Client {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(n.t, err)
	defer listener.Close()
	client := talk.Dial(n.t, listener.Addr().String())
	conn, err := listener.Accept()
	testkit.Must(n.t, err)
	n.server.running.Go(func() { n.server.serve(farConn{conn}) })
	return client
}

func TestProtectedModeLastsWhileNoPasswordIsNeeded(t *testing.T) {
	n := launch(t, "")
	expectDenied := func() {
		far := n.dialFromAfar()
		far.Expect("-DENIED Baton is running in protected mode…")
		far.ExpectClosed()
	}
	expectDenied()
	n.Play("ACL SETUSER app on >secret +ping")
	expectDenied()
	n.Play("CONFIG SET requirepass secret")
	n.dialFromAfar().Play("PING => " + noAuth + "\nAUTH secret\nPING")
	n.Play("ACL SETUSER default nopass")
	expectDenied()
	n.Play("ACL SETUSER default off")
	n.dialFromAfar().Play("PING => " + noAuth + "\nAUTH app secret\nPING")
	n.Play("ACL SETUSER default on\nCONFIG SET protected-mode no")
	n.dialFromAfar().Play("PING => +PONG")
}

func TestDebugAndThePathsAreProtected(t *testing.T) {
	for permission, allowed := range map[string]struct{ near, far bool }{"": {}, "local": {near: true}, "yes": {true, true}} {
		path := filepath.Join(t.TempDir(), "baton.conf")
		if writeFile(t, path, "protected-mode no"); permission != "" {
			writeFile(t, path, "protected-mode no\nenable-debug-command "+permission+"\nenable-protected-configs "+permission)
		}
		n := launchFrom(t, path, "CONFIG SET enable-debug-command yes => …immutable…\nCONFIG SET enable-protected-configs yes => …immutable…")
		for client, may := range map[*talk.Client]bool{n.Client: allowed.near, n.dialFromAfar(): allowed.far} {
			for request, refusal := range map[string]string{
				"DEBUG DIGEST":                  "-ERR DEBUG command not allowed…",
				"CONFIG SET dbfilename x.rdb":   "…can't set protected config",
				"CONFIG SET dir " + t.TempDir(): "…can't set protected config",
			} {
				if !may {
					request += " => " + refusal
				}
				client.Play(request)
			}
		}
	}
}
