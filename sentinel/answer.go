package sentinel

import (
	"net"
	"strconv"
	"strings"

	"baton/internal/group"
	"baton/internal/resp"
	"baton/sentinel/internal/decide"
)

func readReport(reply resp.Value) decide.Answer {
	if reply.Kind == resp.Error && strings.HasPrefix(reply.Text, "LOADING") {
		return decide.Answer{Problem: "it is loading its data", Gone: true}
	}
	report, err := group.Decode[group.Report]([]byte(reply.Text))
	if err != nil || report.NodeID == "" {
		return unexpected(reply)
	}
	return decide.Answer{Report: &report}
}

// readRole makes a report of a stock Redis server's ROLE.
func readRole(reply resp.Value) decide.Answer {
	var report group.Report
	switch items := reply.Items; {
	case len(items) == 3 && items[0].Text == "master":
		report.Role, report.Position.Offset = group.Primary, items[1].Int
	case len(items) == 5 && items[0].Text == "slave":
		report.Role, report.Position.Offset = group.Replica, items[4].Int
		report.Following = net.JoinHostPort(items[1].Text, strconv.FormatInt(items[2].Int, 10))
		report.InSync = items[3].Text == "connected"
	default:
		return unexpected(reply)
	}
	return decide.Answer{Report: &report, Stock: true}
}

func unexpected(reply resp.Value) decide.Answer {
	const maxQuotedBytes = 120
	text := reply.String()
	return decide.Answer{Problem: "it replies " + text[:min(len(text), maxQuotedBytes)]}
}
