package config

import (
	"cmp"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"
)

// This file holds the values that take several words.

// wordList keeps words as they are, once check has passed them.
func wordList(field *[]string, check func([]string) error) value {
	return value{
		manyWords: true,
		get:       func() string { return joinWords(*field) },
		set: func(arguments []string) error {
			*field = slices.Clone(arguments)
			return check(arguments)
		},
	}
}

func bindAddresses(field *[]string) value {
	const maxBindAddresses = 16
	return wordList(field, func(hosts []string) error {
		if len(hosts) > maxBindAddresses {
			return refusal("Too many bind addresses specified.")
		}
		for _, host := range hosts {
			if err := checkHost(strings.TrimPrefix(host, "-")); err != nil {
				return err
			}
		}
		return nil
	})
}

// checkHost keeps out of a host name what would break the lines of INFO and of sentinels' messages.
func checkHost(host string) error {
	const maxHostBytes = 255
	foreign := func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`,="'#/\[]`, r) }
	if host == "" || len(host) > maxHostBytes || strings.ContainsFunc(host, foreign) {
		return fmt.Errorf("%.64q is not a host name or an IP address", host)
	}
	return nil
}

func checkIP(address string) error {
	if net.ParseIP(address) == nil {
		return fmt.Errorf("%.64q is not an IP address", address)
	}
	return nil
}

func parseAddress(host, port string) (Address, error) {
	number, err := parseInteger(port, 1, maxPort)
	if err != nil {
		return Address{}, fmt.Errorf("the port %.64q is not a number from 1 to %d", port, maxPort)
	}
	return Address{host, int(number)}, checkHost(host)
}

func primaryAddress(field *Address) value {
	get := func() string {
		if field.Host == "" {
			return ""
		}
		return joinWords([]string{field.Host, decimal(field.Port)})
	}
	return value{
		manyWords: true, get: get,
		lines: func() []string { return []string{cmp.Or(get(), "no one")} }, // Redis refuses an empty one
		set: func(arguments []string) (err error) {
			switch {
			case len(arguments) == 0, strings.EqualFold(strings.Join(arguments, " "), "no one"):
				*field = Address{}
			case len(arguments) == 2:
				*field, err = parseAddress(arguments[0], arguments[1])
			default:
				err = fmt.Errorf("%w: it takes HOST PORT", errArgumentCount)
			}
			return err
		},
	}
}

func saveRules(field *[]SaveRule) value {
	const errInvalid = refusal("Invalid save parameters")
	add := func(arguments []string) error {
		if len(arguments)%2 != 0 {
			return errInvalid
		}
		if len(arguments) == 0 {
			*field = nil
		}
		*field = slices.Clip(*field)
		for pair := range slices.Chunk(arguments, 2) {
			after, afterErr := parseDuration(pair[0], time.Second, 1, maxInt64)
			changes, changesErr := parseInteger(pair[1], 0, maxInt64)
			if afterErr != nil || changesErr != nil {
				return errInvalid
			}
			*field = append(*field, SaveRule{after, changes})
		}
		return nil
	}
	return value{
		manyWords: true,
		add:       add,
		set: func(arguments []string) error {
			*field = nil
			return add(arguments)
		},
		get: func() string {
			rules := make([]string, len(*field))
			for i, rule := range *field {
				rules[i] = fmt.Sprintf("%d %d", rule.After/time.Second, rule.Changes)
			}
			return strings.Join(rules, " ")
		},
	}
}

func outputBufferLimits(field *OutputBufferLimits) value {
	const wordsPerClass = 4
	describe := func(replica string) []string {
		line := func(class string, limit OutputBufferLimit) string {
			return fmt.Sprintf("%s %d %d %d", class, limit.HardBytes, limit.SoftBytes, limit.SoftPeriod/time.Second)
		}
		return []string{line("normal", field.Normal), line(replica, field.Replica), line("pubsub", field.PubSub)}
	}
	return value{
		manyWords: true,
		get:       func() string { return strings.Join(describe("slave"), " ") },
		lines:     func() []string { return describe("replica") },
		set: func(arguments []string) error {
			if len(arguments)%wordsPerClass != 0 {
				return refusal("Wrong number of arguments in buffer limit configuration.")
			}
			classes := map[string]*OutputBufferLimit{
				"normal": &field.Normal, "replica": &field.Replica, "slave": &field.Replica, "pubsub": &field.PubSub,
			}
			for given := range slices.Chunk(arguments, wordsPerClass) {
				limit, known := classes[strings.ToLower(given[0])]
				if !known {
					return refusal("Invalid client class specified in buffer limit configuration.")
				}
				hard, hardErr := parseBytes(given[1])
				soft, softErr := parseBytes(given[2])
				period, periodErr := parseDuration(given[3], time.Second, 0, maxInt64)
				if hardErr != nil || softErr != nil || periodErr != nil {
					return refusal("Error in hard, soft or soft_seconds setting in buffer limit configuration.")
				}
				*limit = OutputBufferLimit{hard, soft, period}
			}
			return nil
		},
	}
}

func checkOOMScores(scores []string) error {
	if len(scores) != 3 {
		return errArgumentCount
	}
	for _, score := range scores {
		if _, err := parseInteger(score, -2000, 2000); err != nil {
			return refusal("Invalid oom-score-adj-values, elements must be between -2000 and 2000.")
		}
	}
	return nil
}

func checkPercentiles(percentiles []string) error {
	for _, word := range percentiles {
		percentile, err := strconv.ParseFloat(word, 64)
		if err != nil {
			return refusal("Invalid latency-tracking-info-percentiles parameters")
		}
		if inRange := percentile >= 0 && percentile <= 100; !inRange {
			return refusal("latency-tracking-info-percentiles parameters should sit between [0.0,100.0]")
		}
	}
	return nil
}
