package config

import (
	"crypto/tls"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"baton/internal/testkit"
)

func TestCipherListsMeanWhatTheyMeanToOpenSSL(t *testing.T) {
	openssl := testkit.Program(t, "openssl")
	lists := []string{
		"DEFAULT:!MEDIUM", "HIGH:!aNULL:!MD5:@STRENGTH", "ECDHE+AESGCM:ECDHE+CHACHA20", "ALL:-AES:AES256", "ALL:!AES:AES256",
		"ECDHE-RSA-AES128-GCM-SHA256,DHE-RSA-AES128-GCM-SHA256", "AESGCM:+CHACHA20", "ALL:!ECDHE-RSA-AES256-SHA",
	}
	words := strings.Fields(foreignCipherWords)
	for _, own := range cipherWords() {
		words = append(words, own...)
	}
	slices.Sort(words)
	// OpenSSL minds the case of these letters.
	asOpenSSL := strings.NewReplacer("TLSV", "TLSv", "SSLV", "SSLv", "AECDSA", "aECDSA", "ARSA", "aRSA", "KECDHE", "kECDHE", "KEECDH", "kEECDH")
	for _, word := range slices.Compact(words) {
		if word != "DEFAULT" && !strings.HasPrefix(word, "TLS_") {
			lists = append(lists, asOpenSSL.Replace(word))
		}
	}
	for _, list := range lists {
		listed, _ := exec.Command(openssl, "ciphers", "-stdname", list).Output() // it fails for an empty list
		var want []uint16
		for suite := range cipherWords() {
			if slices.Contains(strings.Fields(string(listed)), tls.CipherSuiteName(suite)) {
				want = append(want, suite)
			}
		}
		slices.Sort(want)
		got, _ := parseCiphers(list)
		expect(t, list, got, want)
	}
}

func TestTLSSettingsThatCannotBeHonouredAreRefused(t *testing.T) {
	for line, ending := range map[string]string{
		`tls-protocols "TLSv1.1 TLSv1.3"`:         "the versions must follow each other without a gap",
		`tls-protocols SSLv3`:                     `"SSLv3" is none of TLSv1, TLSv1.1, TLSv1.2 and TLSv1.3`,
		`tls-ciphers DHE-RSA-AES128-GCM-SHA256`:   "those are ECDHE with AES or CHACHA20",
		`tls-ciphers DEFAULT:@SECLEVEL=3`:         `"@SECLEVEL=3" is not a word of a cipher list that Baton knows`,
		`tls-ciphersuites TLS_AES_256_GCM_SHA384`: "TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256:TLS_AES_128_GCM_SHA256",
		`tls-dh-params-file redis.dh`:             errUnsupported.Error(),
		`unixsocketperm 800`:                      "argument must be an octal number from 0 to 777",
	} {
		source := Source{Arguments: []string{writeFile(t, "a.conf", line)}}
		_, _, err := LoadServer(source)
		expectError(t, err, ending)
		_, _, err = LoadSentinel(source)
		expectError(t, err, ending)
	}
}
