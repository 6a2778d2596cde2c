package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"baton/internal/resp"
	"baton/internal/status"
	"baton/internal/transport"
)

const (
	defaultSentinelPort = "26379"
	watchInterval       = time.Second
	clearScreen         = "\x1b[H\x1b[2J"
)

// finding is a status.Report or a status.Server.
type finding interface {
	Text() string
	Check() error
}

// statusQuery is what `baton status` was asked for.
type statusQuery struct {
	sentinels []string
	timeout   time.Duration
	asJSON    bool

	dial        transport.Dialer
	credentials resp.Credentials
}

func statusCommand() *cobra.Command {
	var query statusQuery
	var connect connectFlags
	var watch bool
	command := &cobra.Command{
		Use: "status [SENTINEL ...]", Short: "Show each group's nodes, and whether it could fail over now",
		Long: "Show each group's nodes, and whether it could fail over now.\n\n" +
			"It asks the first of the sentinels that answers: HOST or HOST:PORT, by default 127.0.0.1:" + defaultSentinelPort + ".\n" +
			"The exit code is 0 if every group has a primary and could fail over, and otherwise 1.\n" +
			"Given a data server's HOST:PORT, it says whether that server is ready for clients.",
		Example:           "  baton status\n  baton status --watch 10.0.0.1 10.0.0.2 10.0.0.3\n  baton status --json localhost:26380",
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, args []string) (err error) {
			if query.dial, query.credentials, err = connect.resolve(); err != nil {
				return err
			}
			if query.sentinels = args; len(args) == 0 {
				query.sentinels = []string{"127.0.0.1"}
			}
			ctx, stop := signal.NotifyContext(command.Context(), syscall.SIGINT, syscall.SIGTERM)
			defer stop()
			if watch {
				return query.watch(ctx, command.OutOrStdout())
			}
			return query.once(ctx, command.OutOrStdout())
		},
	}
	command.Flags().BoolVar(&query.asJSON, "json", false, "print the report as one line of JSON")
	command.Flags().BoolVar(&watch, "watch", false, "print it anew every second, until Ctrl-C")
	command.Flags().DurationVar(&query.timeout, "timeout", 3*time.Second, "how long to wait for each sentinel")
	connect.register(command)
	return command
}

func (q statusQuery) once(ctx context.Context, out io.Writer) error {
	report, err := q.fetch(ctx)
	if err != nil {
		return err
	}
	if err := q.print(out, report); err != nil {
		return err
	}
	return report.Check()
}

// watch outlasts sentinels that do not answer, since that is when an operator is looking.
func (q statusQuery) watch(ctx context.Context, out io.Writer) error {
	for ticks := time.Tick(watchInterval); ; {
		report, failure := q.fetch(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if err := q.printFrame(out, report, failure); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
		case <-ticks:
		}
	}
}

func (q statusQuery) printFrame(out io.Writer, report finding, failure error) error {
	if !q.asJSON {
		start := "\n"
		if isTerminal(out) {
			start = clearScreen
		}
		if _, err := fmt.Fprintf(out, "%s%s\n\n", start, time.Now().Format(time.DateTime)); err != nil {
			return err
		}
	}
	switch {
	case failure == nil:
		return q.print(out, report)
	case q.asJSON:
		return json.NewEncoder(out).Encode(map[string]string{"error": failure.Error()})
	}
	_, err := fmt.Fprintln(out, failure)
	return err
}

func isTerminal(out io.Writer) bool {
	file, isFile := out.(*os.File)
	if !isFile {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

func (q statusQuery) print(out io.Writer, report finding) error {
	if q.asJSON {
		return json.NewEncoder(out).Encode(report)
	}
	_, err := io.WriteString(out, report.Text())
	return err
}

// fetch returns the first sentinel's report that it gets, or one line that says why there is none.
func (q statusQuery) fetch(ctx context.Context) (finding, error) {
	var failures []string
	for _, address := range q.sentinels {
		if _, _, err := net.SplitHostPort(address); err != nil {
			address = net.JoinHostPort(strings.Trim(address, "[]"), defaultSentinelPort)
		}
		report, err := q.ask(ctx, address)
		if err == nil {
			return report, nil
		}
		failures = append(failures, fmt.Sprintf("%s (%s)", address, explainFailure(err)))
	}
	return nil, errors.New(status.Printable("no status from a sentinel at " + strings.Join(failures, " or ")))
}

func (q statusQuery) ask(ctx context.Context, address string) (finding, error) {
	client, err := q.dial.Client(ctx, address, q.timeout)
	if err != nil {
		return nil, err
	}
	defer client.Close()
	defer context.AfterFunc(ctx, func() { client.Close() })()
	if err := client.SignIn(q.credentials); err != nil {
		return nil, err
	}
	return inquire(client, address)
}

func inquire(client *resp.Client, address string) (finding, error) {
	reply, err := client.Do("INFO", "server")
	if err != nil {
		return nil, err
	}
	if unready, isServer := resp.InfoFields(reply.Text)["baton_unready"]; isServer {
		return status.Server{Address: address, Unready: unready}, nil
	}
	if reply, err = client.Do("SENTINEL", "STATUS"); err != nil {
		return nil, err
	}
	var report status.Report
	err = json.Unmarshal([]byte(reply.Text), &report)
	return report, err
}

func explainFailure(err error) string {
	switch text := err.Error(); {
	case errors.Is(err, syscall.ECONNREFUSED):
		return "nothing listens there"
	case errors.Is(err, os.ErrDeadlineExceeded), errors.Is(err, context.DeadlineExceeded):
		return "it does not answer in time"
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, syscall.ECONNRESET):
		return "it closed the connection; a TLS port needs --tls, and perhaps --cert"
	case strings.HasPrefix(text, "NOAUTH"):
		return "it needs --pass or " + passwordVariable
	case strings.Contains(text, `reply "HTTP/`):
		return "that is an HTTP port; give the one for redis-cli"
	case strings.HasPrefix(text, "ERR unknown"):
		return "that is Redis, or an older Baton"
	default:
		return text
	}
}
