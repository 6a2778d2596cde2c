package transport

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/youmark/pkcs8"

	"baton/internal/config"
)

const maxPEMBytes = 4 << 20

// readPEM names the setting in its errors, as the other functions here do.
func readPEM(setting, path string) ([]byte, error) {
	if path == "" {
		return nil, fmt.Errorf("TLS needs %s", setting)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", setting, err)
	}
	data, err := io.ReadAll(io.LimitReader(file, maxPEMBytes+1))
	if len(data) > maxPEMBytes {
		err = fmt.Errorf("%s has more than %d bytes", path, maxPEMBytes)
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return nil, fmt.Errorf("%s: %w", setting, err)
	}
	return data, nil
}

func loadKeyPair(certSetting, keySetting string, files config.KeyPair) (*tls.Certificate, error) {
	chain, err := readPEM(certSetting, files.CertFile)
	if err != nil {
		return nil, err
	}
	key, err := readPEM(keySetting, files.KeyFile)
	if err != nil {
		return nil, err
	}
	if key, err = decryptKey(key, files.KeyPassword); err != nil {
		return nil, fmt.Errorf("%s: %s: %w", keySetting, files.KeyFile, err)
	}
	pair, err := tls.X509KeyPair(chain, key)
	if err != nil {
		return nil, fmt.Errorf("%s and %s: %w", certSetting, keySetting, err)
	}
	return &pair, nil
}

// decryptKey returns the first private key of a file in the clear. OpenSSL has two ways to encrypt one.
func decryptKey(file []byte, password string) ([]byte, error) {
	block, rest := pem.Decode(file)
	for block != nil && !strings.HasSuffix(block.Type, "PRIVATE KEY") {
		block, rest = pem.Decode(rest)
	}
	if block == nil {
		return nil, errors.New("no private key in PEM form")
	}
	isPKCS8, isLegacy := block.Type == "ENCRYPTED PRIVATE KEY", block.Headers["DEK-Info"] != ""
	switch {
	case !isPKCS8 && !isLegacy:
		return file, nil
	case password == "":
		return nil, errors.New("the key is encrypted, and no password is given")
	}
	decrypt := x509.DecryptPEMBlock //nolint:staticcheck // weak, but Redis reads such keys
	if isPKCS8 {
		decrypt = decryptPKCS8
	}
	key, err := decrypt(block, []byte(password))
	if err != nil {
		return nil, fmt.Errorf("cannot decrypt the key: %w", err)
	}
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), nil
}

func decryptPKCS8(block *pem.Block, password []byte) (der []byte, err error) {
	defer func() {
		if recover() != nil { // the library trusts the lengths in the file
			err = errors.New("it is damaged")
		}
	}()
	key, err := pkcs8.ParsePKCS8PrivateKey(block.Bytes, password)
	if err != nil {
		return nil, err
	}
	return x509.MarshalPKCS8PrivateKey(key)
}

// loadAuthorities returns nil if neither a file nor a folder is named.
func loadAuthorities(fileSetting, file, dirSetting, dir string) (*x509.CertPool, error) {
	if file == "" && dir == "" {
		return nil, nil
	}
	pool := x509.NewCertPool()
	if file != "" {
		data, err := readPEM(fileSetting, file)
		if err != nil {
			return nil, err
		}
		if !pool.AppendCertsFromPEM(data) {
			return nil, fmt.Errorf("%s: %s has no certificate in PEM form", fileSetting, file)
		}
	}
	if dir != "" {
		if err := addHashedAuthorities(pool, dirSetting, dir); err != nil {
			return nil, err
		}
	}
	return pool, nil
}

// addHashedAuthorities reads only the names that `openssl rehash` makes, so that it trusts no more than Redis would.
func addHashedAuthorities(pool *x509.CertPool, setting, dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return fmt.Errorf("%s: %w", setting, err)
	}
	found := false
	for _, entry := range entries {
		if hashed, _ := filepath.Match(strings.Repeat("[0-9a-f]", 8)+".[0-9]*", entry.Name()); !hashed {
			continue
		}
		data, err := readPEM(setting, filepath.Join(dir, entry.Name()))
		if err != nil && !errors.Is(err, os.ErrNotExist) { // a link may outlive its certificate
			return err
		}
		found = pool.AppendCertsFromPEM(data) || found
	}
	if !found {
		return fmt.Errorf("%s: %s has no certificate under a hashed name; run `openssl rehash` on it", setting, dir)
	}
	return nil
}
