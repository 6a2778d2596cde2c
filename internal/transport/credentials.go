package transport

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"time"

	"baton/internal/config"
)

// credentials are the terms of both sides of a handshake, from one reading of the files.
type credentials struct {
	server, client *tls.Config
}

func loadCredentials(settings *config.TLS) (*credentials, error) {
	own, err := loadKeyPair("tls-cert-file", "tls-key-file", settings.Server)
	if err != nil {
		return nil, err
	}
	asClient := own
	if settings.Client != (config.KeyPair{}) {
		if asClient, err = loadKeyPair("tls-client-cert-file", "tls-client-key-file", settings.Client); err != nil {
			return nil, err
		}
	}
	authorities, err := loadAuthorities("tls-ca-cert-file", settings.CACertFile, "tls-ca-cert-dir", settings.CACertDir)
	if err != nil {
		return nil, err
	}
	if authorities == nil && (settings.AuthClients != config.AuthNoClients || settings.Replication || settings.Cluster) {
		return nil, errors.New("tls-auth-clients, tls-replication and tls-cluster need tls-ca-cert-file or tls-ca-cert-dir")
	}
	common := &tls.Config{CipherSuites: settings.CipherSuites()}
	common.MinVersion, common.MaxVersion = settings.Versions()

	server := common.Clone()
	server.Certificates, server.ClientCAs = []tls.Certificate{*own}, authorities
	server.ClientAuth = map[config.ClientAuth]tls.ClientAuthType{
		config.AuthNoClients:   tls.NoClientCert,
		config.AuthAllClients:  tls.RequireAndVerifyClientCert,
		config.AuthIfPresented: tls.VerifyClientCertIfGiven,
	}[settings.AuthClients]
	server.SessionTicketsDisabled = !settings.SessionCaching
	expireSessions(server, settings.SessionTimeout)

	client := common.Clone()
	present(client, asClient)
	trust(client, authorities)
	return &credentials{server, client}, nil
}

// present sends the certificate whichever authorities the server lists, so that a mismatch is reported as one.
func present(client *tls.Config, certificate *tls.Certificate) {
	client.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return certificate, nil }
}

// trust accepts any server that the authorities vouch for, whatever its name. Redis does so, and nodes are mostly
// known by addresses that no certificate lists.
func trust(client *tls.Config, authorities *x509.CertPool) {
	client.InsecureSkipVerify = true
	client.VerifyConnection = func(state tls.ConnectionState) error {
		intermediates := x509.NewCertPool()
		for _, certificate := range state.PeerCertificates[1:] {
			intermediates.AddCert(certificate)
		}
		_, err := state.PeerCertificates[0].Verify(x509.VerifyOptions{Roots: authorities, Intermediates: intermediates})
		return err
	}
}

// expireSessions dates each session ticket, and resumes none that is older than the timeout.
func expireSessions(server *tls.Config, timeout time.Duration) {
	server.WrapSession = func(state tls.ConnectionState, session *tls.SessionState) ([]byte, error) {
		issuedAt, err := time.Now().MarshalBinary()
		if err != nil {
			return nil, err
		}
		session.Extra = [][]byte{issuedAt}
		return server.EncryptTicket(state, session)
	}
	server.UnwrapSession = func(ticket []byte, state tls.ConnectionState) (*tls.SessionState, error) {
		session, err := server.DecryptTicket(ticket, state)
		var issuedAt time.Time
		if session == nil || issuedAt.UnmarshalBinary(session.Extra[0]) != nil || time.Since(issuedAt) >= timeout {
			return nil, err
		}
		return session, nil
	}
}
