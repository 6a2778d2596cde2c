package sentinel

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"baton/internal/config"
	"baton/internal/resp"
	"baton/sentinel/internal/decide"
)

// How a sentinel signs in to nodes and to other sentinels.
//
// A password from the config file stays in this process. One from SENTINEL SET goes into the group's entry,
// so that all sentinels have it and keep it; never into the record, which nodes are sent.

const (
	authUserOption = "auth-user"
	authPassOption = "auth-pass"
)

// peerCredentials falls back on this sentinel's own password, as Redis does.
func (s *Sentinel) peerCredentials() resp.Credentials {
	if s.settings.SentinelPass == "" {
		return resp.Credentials{Password: s.settings.RequirePass}
	}
	return resp.Credentials{User: s.settings.SentinelUser, Password: s.settings.SentinelPass}
}

func (s *Sentinel) nodeCredentials(entry *decide.Entry) (credentials resp.Credentials) {
	if entry.Shard {
		credentials = resp.Credentials{User: s.settings.ShardAuthUser, Password: s.settings.ShardAuthPass}
	}
	for _, configured := range s.settings.Groups {
		if configured.Name == entry.Record.Name {
			credentials = resp.Credentials{User: configured.AuthUser, Password: configured.AuthPass}
		}
	}
	if user, isSet := entry.Login[authUserOption]; isSet {
		credentials.User = user
	}
	if password, isSet := entry.Login[authPassOption]; isSet {
		credentials.Password = password
	}
	return credentials
}

// dialAs is the dialer's dial, signed in.
func (s *Sentinel) dialAs(ctx context.Context, credentials resp.Credentials, address string, timeout time.Duration) (*resp.Client, func(), error) {
	client, hangUp, err := s.dial(ctx, address, timeout)
	if err != nil {
		return nil, nil, err
	}
	if err := client.SignIn(credentials); err != nil {
		hangUp()
		return nil, nil, err
	}
	return client, hangUp, nil
}

// withLogin returns an entry's login after SENTINEL SET, and leaves the given one as it is.
func withLogin(login decide.Login, changes []option) decide.Login {
	next := decide.Login{}
	maps.Copy(next, login)
	for _, change := range changes {
		if name := strings.ToLower(change[0]); name == authUserOption || name == authPassOption {
			next[name] = change[1]
		}
	}
	return next
}

// noteLogin adds to fingerprints what tells whether the file's login has changed, and returns the options that have.
func (m *monitor) noteLogin(configured config.Group, fingerprints map[string]string) (edited []option) {
	for _, now := range []option{{authUserOption, configured.AuthUser}, {authPassOption, configured.AuthPass}} {
		fingerprints[now[0]] = fmt.Sprintf("%x", sha256.Sum256([]byte(m.roster.Self+now[1])))
		if before, known := m.local.Configured[configured.Name][now[0]]; known && before != fingerprints[now[0]] {
			edited = append(edited, now)
		}
	}
	return edited
}

// submitLogins reports whether the ledger is up to date. An edit to the file must replace what SENTINEL SET
// gave, and what SET gave before there was a cluster must outlive another sentinel's seed.
func (m *monitor) submitLogins(edited map[string][]option) bool {
	for name, options := range edited {
		// SET may have come while this sentinel was away.
		if len(options) > 0 && !m.catchUp(name) {
			return false
		}
	}
	var requests []request
	m.local.mutex.Lock()
	m.view(func() {
		for _, group := range m.sortedGroups() {
			login, change := group.Entry().Login, request{Kind: requestSet, Name: group.name()}
			for _, each := range edited[change.Name] {
				if _, isSet := login[each[0]]; isSet {
					change.Options = append(change.Options, each)
				}
			}
			for _, pending := range m.local.Pending {
				for name, value := range pending.Login {
					if pending.Record.Name == change.Name && len(login) == 0 {
						change.Options = append(change.Options, option{name, value})
					}
				}
			}
			if change.Options != nil {
				requests = append(requests, change)
			}
		}
	})
	m.local.mutex.Unlock()
	return !slices.ContainsFunc(requests, func(change request) bool { return m.submit(change) != nil })
}

// isRefusal reports whether the other side wants a password, another one, or more rights.
func isRefusal(err error) bool {
	reply, _ := errors.AsType[resp.ReplyError](err)
	return errors.Is(err, resp.ErrSignInRefused) || strings.HasPrefix(string(reply), "NOAUTH") || strings.HasPrefix(string(reply), "NOPERM")
}

// refusals logs the refusals of a connection that is tried over and over, but none twice in a row.
type refusals struct{ last string }

func (r *refusals) note(log *slog.Logger, who, address string, outcome error) {
	if !isRefusal(outcome) {
		r.last = ""
	} else if outcome.Error() != r.last {
		r.last = outcome.Error()
		log.Warn("a "+who+" turns this sentinel away", who, address, "cause", r.last)
	}
}
