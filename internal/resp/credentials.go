package resp

import (
	"errors"
	"fmt"
	"strings"
)

// Credentials are what a process signs in with. An empty User is the default one.
type Credentials struct{ User, Password string }

// ErrSignInRefused reports that the other side did not take the credentials.
var ErrSignInRefused = errors.New("AUTH was refused")

// SignIn sends AUTH, if there is a password. A server that asks for none yet is no error, so that a
// password can be given to those who connect before those who check it.
func (c *Client) SignIn(credentials Credentials) error {
	if credentials.Password == "" {
		return nil
	}
	request := []string{"AUTH", credentials.User, credentials.Password}
	if credentials.User == "" {
		request = []string{"AUTH", credentials.Password}
	}
	reply, err := c.Do(request...)
	if reply.Kind != Error {
		return err
	}
	if strings.Contains(reply.Text, "without any password configured") {
		return nil
	}
	// A server that does not know AUTH repeats its arguments.
	cause, _, _ := strings.Cut(reply.Text, ", with args beginning with")
	return fmt.Errorf("%w: %s", ErrSignInRefused, cause)
}
