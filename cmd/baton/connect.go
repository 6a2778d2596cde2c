package main

import (
	"cmp"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"baton/internal/resp"
	"baton/internal/transport"
)

// passwordVariable keeps a password off the command line, where other users can read it.
const passwordVariable = "REDISCLI_AUTH"

// connectFlags say how to reach servers and sentinels. They have redis-cli's names.
type connectFlags struct {
	credentials resp.Credentials
	useTLS      bool
	tls         transport.ClientTLS
}

func connectFlagNames() []string {
	return []string{"user", "pass", "tls", "cacert", "cacertdir", "cert", "key", "sni", "insecure"}
}

func (f *connectFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.credentials.User, "user", "", "sign in as the ACL user of this `name`")
	flags.StringVarP(&f.credentials.Password, "pass", "a", "", "sign in with this `password` (default: $"+passwordVariable+")")
	flags.BoolVar(&f.useTLS, "tls", false, "connect with TLS")
	flags.StringVar(&f.tls.CACertFile, "cacert", "", "trust the authorities in this `file` (default: the system's)")
	flags.StringVar(&f.tls.CACertDir, "cacertdir", "", "trust the authorities in this `folder`")
	flags.StringVar(&f.tls.Own.CertFile, "cert", "", "show the client certificate in this `file`")
	flags.StringVar(&f.tls.Own.KeyFile, "key", "", "the `file` with that certificate's private key")
	flags.StringVar(&f.tls.ServerName, "sni", "", "the server `name` to send in the TLS handshake")
	flags.BoolVar(&f.tls.Insecure, "insecure", false, "do not check the server's certificate")
}

// resolve reads the variable and the files.
func (f *connectFlags) resolve() (dial transport.Dialer, credentials resp.Credentials, err error) {
	credentials = resp.Credentials{User: f.credentials.User, Password: cmp.Or(f.credentials.Password, os.Getenv(passwordVariable))}
	switch {
	case credentials.User != "" && credentials.Password == "":
		err = errors.New("--user needs --pass or " + passwordVariable)
	case f.useTLS:
		dial, err = f.tls.Dialer()
	case f.tls != transport.ClientTLS{}:
		err = errors.New("--cacert, --cacertdir, --cert, --key, --sni and --insecure need --tls")
	default:
		dial = transport.DialPlain
	}
	return dial, credentials, err
}
