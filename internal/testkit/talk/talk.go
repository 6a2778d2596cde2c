// Package talk lets a test hold a conversation with a server, in lines as redis-cli takes them and
// replies as resp.Value prints them.
package talk

import (
	"errors"
	"io"
	"net"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"baton/internal/glob"
	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/words"
)

// Client is one connection, which fails its test on any error but an error reply.
type Client struct {
	Conn *resp.Client
	t    testing.TB
}

// Dial connects until the test ends.
func Dial(t testing.TB, address string) *Client {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	testkit.Must(t, err)
	return Over(t, conn)
}

// Over talks on an open connection, from either end, until the test ends.
func Over(t testing.TB, conn net.Conn) *Client {
	t.Cleanup(func() { conn.Close() })
	return &Client{resp.NewClient(conn, testkit.Patience), t}
}

// Send writes command lines in one piece, without reading.
func (c *Client) Send(lines ...string) {
	c.t.Helper()
	var requests []byte
	for _, line := range lines {
		args, err := words.Split([]byte(line))
		testkit.Must(c.t, err)
		requests = resp.AppendCommand(requests, args...)
	}
	c.SendRaw(string(requests))
}

// SendRaw writes bytes as they are.
func (c *Client) SendRaw(text string) {
	c.t.Helper()
	_, err := io.WriteString(c.Conn, text)
	testkit.Must(c.t, err)
}

// Receive reads one reply.
func (c *Client) Receive() resp.Value {
	c.t.Helper()
	reply, err := c.Conn.Receive()
	testkit.Must(c.t, err)
	return reply
}

// Do sends a line and reads its reply.
func (c *Client) Do(line string) resp.Value {
	c.t.Helper()
	c.Send(line)
	return c.Receive()
}

// Expect reads one reply for each that is wanted. In those, "…" stands for any text.
func (c *Client) Expect(wanted ...string) {
	c.t.Helper()
	for _, want := range wanted {
		if got := c.Receive().String(); !matches(want, got) {
			c.t.Fatalf("got %.500s\nwant %s", got, want)
		}
	}
}

func matches(want, got string) bool {
	return glob.Match(strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`, "…", "*").Replace(want), got)
}

// Play runs a script with one command to a line, each followed by "=>" and the reply as for Expect.
// Without that, any reply but an error passes.
func (c *Client) Play(script string) {
	c.t.Helper()
	for line := range strings.Lines(strings.TrimSpace(script)) {
		line, want, checked := strings.Cut(strings.TrimSpace(line), " => ")
		if reply := c.Do(line); (checked && !matches(want, reply.String())) || (!checked && reply.Kind == resp.Error) {
			c.t.Fatalf("%.200s\n got %.500s\nwant %s", line, reply, want)
		}
	}
}

// Await repeats a command until it gets the reply.
func (c *Client) Await(line, want string) {
	c.t.Helper()
	testkit.Eventually(c.t, line+" gives "+want, func() bool { return matches(want, c.Do(line).String()) })
}

// ExpectClosed reads the end of the connection.
func (c *Client) ExpectClosed() {
	c.t.Helper()
	if reply, err := c.Conn.Receive(); !errors.Is(err, io.EOF) && !errors.Is(err, syscall.ECONNRESET) {
		c.t.Fatalf("got %s and %v, not the end of the connection", reply, err)
	}
}

// Field returns a field of INFO.
func (c *Client) Field(name string) string {
	c.t.Helper()
	return resp.InfoFields(c.Do("INFO everything").Text)[name]
}

// Number returns a field of INFO that is a whole number.
func (c *Client) Number(name string) int64 {
	c.t.Helper()
	number, err := strconv.ParseInt(c.Field(name), 10, 64)
	testkit.Must(c.t, err)
	return number
}

// ExpectField checks a field of INFO, as Expect does a reply.
func (c *Client) ExpectField(name, want string) {
	c.t.Helper()
	if got := c.Field(name); !matches(want, got) {
		c.t.Fatalf("%s is %q, want %q", name, got, want)
	}
}

// AwaitField waits until a field of INFO is as wanted.
func (c *Client) AwaitField(name, want string) {
	c.t.Helper()
	testkit.Eventually(c.t, name+" is "+want, func() bool { return matches(want, c.Field(name)) })
}

// AwaitSameData waits until a replica has its primary's offset, and checks that their data is the same.
func (c *Client) AwaitSameData(primary *Client) {
	c.t.Helper()
	testkit.Eventually(c.t, "the replica has caught up", func() bool {
		return c.Field("master_link_status") == "up" && c.Field("master_replid") == primary.Field("master_replid") &&
			c.Field("master_repl_offset") == primary.Field("master_repl_offset")
	})
	c.Play("DEBUG DIGEST => " + primary.Do("DEBUG DIGEST").String())
}
