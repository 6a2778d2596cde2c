package server

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"baton/internal/testkit"
	"baton/internal/vfs"
)

const (
	// The SHA-256 of "secret".
	secretHash  = "2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b"
	openDefault = "user default on nopass sanitize-payload ~* &* +@all"

	cleanUsers = "user app on >secret ~app:é* %R~shared &news +@read -keys (+set ~tmp)\nuser idle off\n"
	savedUsers = "user app on sanitize-payload #" + secretHash + " ~app:é* %R~shared resetchannels &news -@all +@read -keys " +
		"(~tmp resetchannels -@all +set)\n" + openDefault + "\nuser idle off sanitize-payload resetchannels -@all\n"
)

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	testkit.Must(t, os.WriteFile(path, []byte(text), 0o600))
}

func (n *node) users() (lines string) {
	for _, item := range n.Do("ACL LIST").Items {
		lines += item.Text + "\n"
	}
	return lines
}

func TestACLFilesReadTheSameHoweverTheyWereSaved(t *testing.T) {
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, err := unicode.UTF16(order, mark).NewEncoder().String(strings.ReplaceAll(cleanUsers, "\n", "\r\n"))
		testkit.Must(t, err)
		return text
	}
	dir := t.TempDir()
	path := filepath.Join(dir, "users.acl")
	writeFile(t, path, "")
	n := launchIn(t, dir, "--aclfile users.acl")
	for name, text := range map[string]string{
		"clean":            cleanUsers,
		"saved":            savedUsers,
		"byte-order mark":  "\ufeff" + cleanUsers,
		"CRLF":             strings.ReplaceAll(cleanUsers, "\n", "\r\n"),
		"UTF-16LE":         utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":         utf16(unicode.BigEndian, unicode.UseBOM),
		"unmarked UTF-16":  utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		"tabs":             strings.ReplaceAll(cleanUsers, " ", "\t"),
		"spaces":           "  " + strings.NewReplacer(" ", "  ", "\n", " \t\n\n").Replace(cleanUsers),
		"no last line end": strings.TrimSpace(cleanUsers),
		"comments":         "# Who may come in.\n" + cleanUsers,
		"letter case":      strings.NewReplacer("user", "USER", " on", " On", "+@read -keys", "+@READ -Keys", "%R", "%r").Replace(cleanUsers),
	} {
		writeFile(t, path, text)
		if n.Play("ACL DELUSER app idle\nACL LOAD => +OK"); n.users() != savedUsers {
			t.Errorf("%s gives\n%s", name, n.users())
		}
	}
	n.Play("ACL SAVE => +OK")
	if saved := readFile(t, path); saved != savedUsers {
		t.Errorf("ACL SAVE wrote\n%s", saved)
	}
}

func TestABadACLFileChangesNothing(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "users.acl")
	writeFile(t, path, cleanUsers)
	n := launchIn(t, dir, "--aclfile "+path)
	for text, cause := range map[string]string{
		"user a on\nuser b on +gett": `users.acl:2: user "b": rule 2, "+gett": Unknown command or category name in ACL`,
		"user a on hunter2":          `users.acl:1: user "a": rule 2: Syntax error`,
		"user a (+get >hunter2)":     `users.acl:1: user "a": rule 1, "(+get >(redacted)": Syntax error`,
		"user a\n\nuser a":           `users.acl:3: user "a" is declared twice`,
		"hunter2 on":                 "users.acl:1: a line starts with the word user and a name",
	} {
		writeFile(t, path, text)
		n.Play("ACL LOAD => -ERR …" + cause + ". The users stay as they were")
		if _, err := tryLaunch(t, vfs.OS{}, t.TempDir(), "--aclfile "+path); err == nil || !strings.HasSuffix(err.Error(), cause) {
			t.Errorf("%q at the start: %v", text, err)
		}
	}
	testkit.Must(t, os.Remove(path))
	if n.Play("ACL LOAD => -ERR …no such file…"); n.users() != savedUsers {
		t.Errorf("the users are now\n%s", n.users())
	}
	testkit.Must(t, os.Mkdir(path, 0o700))
	n.Play("ACL SAVE => -ERR There was an error trying to save the ACLs: …")
	if _, err := tryLaunch(t, vfs.OS{}, t.TempDir(), "--user a on --aclfile "+path); err == nil || !strings.Contains(err.Error(), "one place") {
		t.Errorf("users in two places: %v", err)
	}
}

func TestRequirePassIsNotLostToAnACLFile(t *testing.T) {
	for text, password := range map[string]string{cleanUsers: "outer", savedUsers: "outer", "user default on >inner +@all": "inner"} {
		dir := t.TempDir()
		writeFile(t, filepath.Join(dir, "users.acl"), text)
		n := launchIn(t, dir, "--aclfile users.acl --requirepass outer")
		n.Play("PING => " + noAuth + "\nAUTH " + password + "\nACL LOAD")
		n.dial().Play("PING => " + noAuth + "\nAUTH " + password)
	}
}

// launchFrom starts a server from a config file, and plays the script that signs in.
func launchFrom(t *testing.T, path, greeting string) *node {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	server, err := Start(Options{Args: []string{path, "--dir", t.TempDir()}, Listener: listener, Log: io.Discard})
	testkit.Must(t, err)
	t.Cleanup(func() { testkit.Must(t, server.Close()) })
	n := &node{t: t, server: server}
	n.Client = n.dial()
	n.Play(greeting)
	return n
}

func TestConfigRewriteKeepsUsers(t *testing.T) {
	for name, text := range map[string]string{
		"baton.conf": "# People.\nuser gone on\nrequirepass secret\n",
		"baton.yaml": "# People.\nuser: [gone on]\nrequirepass: secret\n",
	} {
		path := filepath.Join(t.TempDir(), name)
		writeFile(t, path, text)
		n := launchFrom(t, path, "AUTH secret")
		for _, step := range []struct{ change, greeting string }{
			{`ACL SETUSER app on >hunter2 "~it's\"#" +select|1 (+get %W~x) (&y)`, "AUTH app hunter2\nAUTH secret"},
			{"ACL DELUSER gone => 1", "AUTH secret"},
			{"ACL SETUSER default >more -flushall", "AUTH secret\nAUTH more"},
			{"ACL SETUSER default nopass +@all", "PING"},
			{"ACL DELUSER app => 1", "PING"},
		} {
			n.Play(step.change + "\nCONFIG REWRITE")
			before, written := n.users(), readFile(t, path)
			if n = launchFrom(t, path, step.greeting); n.users() != before || strings.Contains(written, "hunter2") || !strings.Contains(written, "# People.") {
				t.Errorf("after %s the file is\n%s\nand gives\n%s", step.change, written, n.users())
			}
		}
	}
}

func TestConfigRewriteOverrulesIncludedUsers(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "baton.conf")
	writeFile(t, path, "user own on\ninclude people.conf\n")
	writeFile(t, filepath.Join(dir, "people.conf"), "user gone on nopass\nuser app on >old\nuser default on >old +@all ~* &*\n")
	launchFrom(t, path, "AUTH old").Play("ACL DELUSER gone\nACL SETUSER app resetpass >new\nCONFIG SET requirepass new\nCONFIG REWRITE")
	launchFrom(t, path, "AUTH new").Play("AUTH gone any => " + wrongPassword + "\nAUTH app old => " + wrongPassword + "\nAUTH app new\nAUTH own x => " + wrongPassword)
}
