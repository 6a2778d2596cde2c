package sentinel

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"baton/internal/group"
	"baton/internal/resp"
	"baton/internal/testkit"
)

// member is a sentinel under test.
type member struct {
	*Sentinel
	t    *testing.T
	dir  string
	file string
	port string

	mutex  sync.Mutex
	logged bytes.Buffer
}

func (m *member) Write(line []byte) (int, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.logged.Write(line)
}

func (m *member) story() string {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.logged.String()
}

func monitorLine(name, address string) string {
	host, port, _ := net.SplitHostPort(address)
	return fmt.Sprintf("sentinel monitor %s %s %s 2\n", name, host, port)
}

func newMember(t *testing.T, dir, settings string) *member {
	m := &member{t: t, dir: dir, file: filepath.Join(t.TempDir(), "sentinel.conf"), port: "0"}
	m.configure(settings)
	m.start()
	t.Cleanup(func() {
		if err := m.Close(); err != nil {
			t.Error(err)
		}
		if t.Failed() {
			t.Log("\n" + m.story())
		}
	})
	return m
}

func (m *member) configure(settings string) {
	testkit.Must(m.t, os.WriteFile(m.file, []byte(settings), 0o600))
}

func (m *member) start() {
	started, err := Start(Options{Args: []string{m.file, "--bind", "127.0.0.1", "--port", m.port, "--dir", m.dir}, Log: m})
	testkit.Must(m.t, err)
	m.Sentinel = started
	_, m.port, _ = net.SplitHostPort(m.Addr())
}

// crash stops the sentinel without passing its leadership on.
func (m *member) crash() {
	m.stop(errStopped)
	<-m.Done()
}

func (m *member) erase() {
	m.crash()
	testkit.Must(m.t, os.RemoveAll(filepath.Join(m.dir, "sentinel-"+m.port)))
}

func connect(t *testing.T, address string) *resp.Client {
	t.Helper()
	client, err := resp.Dial(t.Context(), address, testkit.Patience)
	testkit.Must(t, err)
	t.Cleanup(func() { client.Close() })
	return client
}

func ask(t *testing.T, client *resp.Client, command string) resp.Value {
	t.Helper()
	testkit.Must(t, client.Send(strings.Fields(command)...))
	reply, err := client.Receive()
	testkit.Must(t, err)
	return reply
}

func (m *member) do(command string) resp.Value {
	m.t.Helper()
	client := connect(m.t, m.Addr())
	defer client.Close()
	return ask(m.t, client, command)
}

func (m *member) expect(command, wanted string) {
	m.t.Helper()
	if got := m.do(command).String(); got != wanted {
		m.t.Fatalf("%s: got %s, want %s", command, got, wanted)
	}
}

// insist repeats a command that a change of leader, on a busy machine, may turn down.
func (m *member) insist(command string) {
	m.t.Helper()
	testkit.Eventually(m.t, command+" is accepted", func() bool { return m.do(command).Err() == nil })
}

func fieldsOf(reply resp.Value) map[string]string {
	fields := map[string]string{}
	for i := 0; i+1 < len(reply.Items); i += 2 {
		fields[reply.Items[i].Text] = reply.Items[i+1].Text
	}
	return fields
}

// awaitStatus waits until SENTINEL MASTER shows these fields and values.
func (m *member) awaitStatus(name string, pairs ...string) {
	m.t.Helper()
	testkit.Eventually(m.t, fmt.Sprintf("%s shows %v", m.Addr(), pairs), func() bool {
		fields := fieldsOf(m.do("SENTINEL MASTER " + name))
		for i := 0; i < len(pairs); i += 2 {
			if fields[pairs[i]] != pairs[i+1] {
				return false
			}
		}
		return true
	})
}

func (m *member) primary(name string) string {
	if reply := m.do("SENTINEL GET-MASTER-ADDR-BY-NAME " + name); len(reply.Items) == 2 {
		return net.JoinHostPort(reply.Items[0].Text, reply.Items[1].Text)
	}
	return ""
}

// deployment is three nodes named "main", and three sentinels that share a dir.
type deployment struct {
	*farm
	members []*member
}

func deploy(t *testing.T) deployment {
	t.Parallel()
	d, dir := deployment{farm: newFarm(t, 3)}, t.TempDir()
	for range 3 {
		d.members = append(d.members, newMember(t, dir, monitorLine("main", d.nodes[0].address)))
	}
	d.awaitHealth()
	return d
}

func (d deployment) awaitHealth() {
	for _, m := range d.members {
		m.awaitStatus("main", "flags", "master", "members", "3", "num-other-sentinels", "2", "obstacle", "")
		testkit.Eventually(d.t, "all are up", func() bool {
			return strings.HasPrefix(m.do("SENTINEL CKQUORUM main").Text, "OK 3") &&
				!strings.Contains(m.do("SENTINEL REPLICAS main").String(), "s_down")
		})
	}
}

// byRole returns the leader and another sentinel.
func (d deployment) byRole() (leader, follower *member) {
	testkit.Eventually(d.t, "there is a leader", func() bool {
		for i, m := range d.members {
			if m.monitor.ledger.Leads() {
				leader, follower = m, d.members[(i+1)%len(d.members)]
			}
		}
		return leader != nil
	})
	return leader, follower
}

// awaitSuccessor waits until a sentinel names another node than old, and that node leads.
func (d deployment) awaitSuccessor(m *member, old *fakeNode) (successor *fakeNode) {
	d.t.Helper()
	testkit.Eventually(d.t, "another node is primary", func() bool {
		if address := m.primary("main"); address != "" && address != old.address {
			successor = d.at(address)
		}
		return successor != nil && successor.report().Role == group.Primary
	})
	return successor
}
