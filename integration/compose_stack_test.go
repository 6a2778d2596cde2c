package integration

import (
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	goredis "github.com/redis/go-redis/v9"

	"baton/internal/local"
	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

// engine is the Docker daemon, with the images that a test has built in it.
type engine struct {
	compose []string

	mutex        sync.Mutex
	tags, layers []string
}

// findEngine removes the images when the test and its subtests end, since builds share layers.
func findEngine(t *testing.T) *engine {
	testkit.Program(t, "make")
	if exec.Command("docker", "info").Run() != nil {
		testkit.Missing(t, "a running Docker daemon")
	}
	e := &engine{compose: []string{"docker", "compose"}}
	if exec.Command("docker", "compose", "version").Run() != nil {
		e.compose = []string{testkit.Program(t, "docker-compose")}
	}
	t.Cleanup(func() {
		slices.Reverse(e.layers)
		// Most layers go with their tags, and one that another image needs stays: neither is a failure.
		_ = exec.Command("docker", slices.Concat([]string{"image", "rm"}, e.tags, e.layers)...).Run()
	})
	return e
}

func (e *engine) newTag() string {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	e.tags = append(e.tags, "batontest"+strings.ToLower(rand.Text()[:10]))
	return e.tags[len(e.tags)-1]
}

// noteLayers finds the untagged images that Docker's classic builder leaves for each stage.
func (e *engine) noteLayers(output string) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	for _, match := range regexp.MustCompile(`(?m)^ ---> ([0-9a-f]{12})$`).FindAllStringSubmatch(output, -1) {
		e.layers = append(e.layers, match[1])
	}
}

// stack is docker-compose.yml under a project name, an image and ports of its own.
type stack struct {
	engine *engine
	// project is also the image's name.
	project  string
	password string
	env      []string
	// published has the host's address for NODE1, SENTINEL1, PRIMARY1, PAGE1 and so on.
	published map[string]string
}

func numbered(prefix string) []string { return []string{prefix + "1", prefix + "2", prefix + "3"} }

func newStack(t *testing.T, engine *engine, password string) *stack {
	s := &stack{engine: engine, project: engine.newTag(), password: password, published: map[string]string{}}
	s.env = append(os.Environ(), "COMPOSE_PROJECT_NAME="+s.project, "BATON_IMAGE="+s.project, "BATON_PASSWORD="+password)
	for _, name := range slices.Concat(numbered("NODE"), numbered("SENTINEL"), numbered("PRIMARY"), numbered("PAGE")) {
		port, err := local.ClaimPort(0)
		testkit.Must(t, err)
		t.Cleanup(port.Release)
		s.published[name] = local.Host + ":" + strconv.Itoa(port.Number)
		s.env = append(s.env, fmt.Sprintf("%s_PORT=%d", name, port.Number))
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(s.compose(t, "logs", "--no-color", "--tail", "40"))
		}
		s.compose(t, "down", "--volumes", "--timeout", "0")
	})
	return s
}

func (s *stack) command(line ...string) *exec.Cmd {
	command := exec.Command(line[0], line[1:]...)
	command.Dir, command.Env = "..", s.env
	return command
}

// run returns a command's standard output.
func (s *stack) run(t *testing.T, line ...string) string {
	t.Helper()
	var complaints strings.Builder
	command := s.command(line...)
	command.Stderr = &complaints
	output, err := command.Output()
	s.engine.noteLayers(string(output) + complaints.String())
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", strings.Join(line, " "), err, output, &complaints)
	}
	return strings.TrimSpace(string(output))
}

func (s *stack) compose(t *testing.T, args ...string) string {
	t.Helper()
	return s.run(t, slices.Concat(s.engine.compose, args)...)
}

func (s *stack) network() string { return s.project + "_default" }

func (s *stack) container(t *testing.T, service string) string {
	return s.run(t, "docker", "ps", "--all", "--quiet",
		"--filter", "label=com.docker.compose.project="+s.project, "--filter", "label=com.docker.compose.service="+service)
}

func (s *stack) inspect(t *testing.T, service, format string) string {
	return s.run(t, "docker", "inspect", "--format", format, s.container(t, service))
}

func (s *stack) address(name string) string { return s.published[strings.ToUpper(name)] }

func (s *stack) sentinels() []string {
	return []string{s.address("sentinel1"), s.address("sentinel2"), s.address("sentinel3")}
}

func (s *stack) options(address string) *goredis.Options {
	return &goredis.Options{Addr: address, Password: s.password, MaxRetries: -1, DialerRetries: 1, ReadTimeout: clientTimeout}
}

func (s *stack) connect(t *testing.T, name string) *talk.Client {
	client := talk.Dial(t, s.address(name))
	if s.password != "" {
		client.Play("AUTH '" + s.password + "' => +OK")
	}
	return client
}

// primary returns the service whose published address a sentinel gives to the host, or "".
func (s *stack) primary(ctx context.Context) string {
	client := goredis.NewSentinelClient(s.options(s.address("sentinel1")))
	defer client.Close()
	named := strings.Join(client.GetMasterAddrByName(ctx, local.GroupName).Val(), ":")
	for _, node := range numbered("node") {
		if s.address(node) == named {
			return node
		}
	}
	return ""
}

func (s *stack) awaitSuccessor(t *testing.T, old string) {
	t.Helper()
	testkit.Eventually(t, "a node takes over from "+old, func() bool {
		return !slices.Contains([]string{"", old}, s.primary(t.Context()))
	})
}

// awaitWhole waits until each sentinel sees all the others, and returns the primary.
func (s *stack) awaitWhole(t *testing.T) (primary string) {
	t.Helper()
	lack := ""
	if local.Await(patiently(t), func() bool {
		for _, sentinel := range s.sentinels() {
			if lack = s.lackAt(t.Context(), sentinel); lack != "" {
				return false
			}
		}
		primary = s.primary(t.Context())
		return primary != ""
	}) != nil {
		t.Fatal("the group is not whole: " + lack)
	}
	return primary
}

// lackAt says what is amiss in one sentinel's replies to the host, or returns "".
func (s *stack) lackAt(ctx context.Context, sentinel string) string {
	client := goredis.NewSentinelClient(s.options(sentinel))
	defer client.Close()
	primary, err := client.Master(ctx, local.GroupName).Result()
	replicas, others := client.Replicas(ctx, local.GroupName).Val(), client.Sentinels(ctx, local.GroupName).Val()
	if err != nil || primary["members"] != "3" || primary["obstacle"] != "" || len(replicas) != 2 || len(others) != 2 {
		return fmt.Sprintf("%s has %d replicas, %d other sentinels, and %v (%v)", sentinel, len(replicas), len(others), primary, err)
	}
	for _, process := range slices.Concat(replicas, others, []map[string]string{primary}) {
		if strings.Contains(process["flags"], ",") || process["intact"] == "no" || process["master-link-status"] == "err" ||
			!s.runsAt(ctx, process["ip"]+":"+process["port"], process["runid"]) {
			return fmt.Sprintf("%s has %v", sentinel, process)
		}
	}
	return ""
}

// runsAt reports whether the host reaches this very process at an address.
func (s *stack) runsAt(ctx context.Context, address, runID string) bool {
	if !slices.Contains(slices.Collect(maps.Values(s.published)), address) {
		return false
	}
	client := goredis.NewClient(s.options(address))
	defer client.Close()
	return strings.Contains(client.Info(ctx, "server").Val(), "run_id:"+runID+"\r\n")
}
