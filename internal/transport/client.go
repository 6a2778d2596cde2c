package transport

import (
	"context"
	"crypto/tls"
	"net"

	"baton/internal/config"
)

// ClientTLS is how a command-line client uses TLS. Errors name its fields as redis-cli's flags.
type ClientTLS struct {
	// Without an authority, the system's are trusted, for a certificate that names the server.
	CACertFile, CACertDir string
	Own                   config.KeyPair
	// ServerName is sent in place of the host that is dialed.
	ServerName string
	// Insecure takes any certificate.
	Insecure bool
}

// Dialer reads the files.
func (c ClientTLS) Dialer() (Dialer, error) {
	terms := &tls.Config{ServerName: c.ServerName, InsecureSkipVerify: c.Insecure}
	authorities, err := loadAuthorities("--cacert", c.CACertFile, "--cacertdir", c.CACertDir)
	if err != nil {
		return nil, err
	}
	if authorities != nil && !c.Insecure {
		trust(terms, authorities)
	}
	if c.Own != (config.KeyPair{}) {
		own, err := loadKeyPair("--cert", "--key", c.Own)
		if err != nil {
			return nil, err
		}
		present(terms, own)
	}
	return func(ctx context.Context, address string) (net.Conn, error) {
		socket, err := DialPlain(ctx, address)
		if err != nil {
			return nil, err
		}
		return offerHandshake(ctx, socket, address, terms)
	}, nil
}
