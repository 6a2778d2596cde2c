package config

import (
	"fmt"
	"net"
)

// externalAddress is HOST:PORT, or empty.
func externalAddress(field *string) value {
	return optionalText(field, func(address string) error {
		_, err := parseHostPort(address)
		return err
	})
}

func parseHostPort(address string) (Address, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return Address{}, fmt.Errorf("%.64q is not HOST:PORT", address)
	}
	return parseAddress(host, port)
}

func setPrimaryPort(group *Group, arguments []string) error {
	if len(arguments) != 1 {
		return fmt.Errorf("%w: it takes a group's name and a port", errArgumentCount)
	}
	return integer(&group.PrimaryPort, 0, maxPort).set(arguments)
}
