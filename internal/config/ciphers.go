package config

import (
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// This file reads tls-ciphers, which is a cipher list in OpenSSL's notation.

// cipherWords returns the suites that can be offered below TLS 1.3, each with the words that pick it, in capitals.
func cipherWords() map[uint16][]string {
	const (
		ecdsa  = " ECDSA AECDSA"
		rsa    = " ARSA"
		gcm    = " AES AESGCM TLSV1.2"
		chacha = " CHACHA20 TLSV1.2"
		cbc    = " AES CBC SHA SHA1 TLSV1 TLSV1.0"
	)
	suites := map[uint16][]string{}
	for suite, words := range map[uint16]string{
		tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256:       "ECDHE-ECDSA-AES128-GCM-SHA256 AES128" + ecdsa + gcm,
		tls.TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384:       "ECDHE-ECDSA-AES256-GCM-SHA384 AES256" + ecdsa + gcm,
		tls.TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256: "ECDHE-ECDSA-CHACHA20-POLY1305" + ecdsa + chacha,
		tls.TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA:          "ECDHE-ECDSA-AES128-SHA AES128" + ecdsa + cbc,
		tls.TLS_ECDHE_ECDSA_WITH_AES_256_CBC_SHA:          "ECDHE-ECDSA-AES256-SHA AES256" + ecdsa + cbc,
		tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256:         "ECDHE-RSA-AES128-GCM-SHA256 AES128" + rsa + gcm,
		tls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384:         "ECDHE-RSA-AES256-GCM-SHA384 AES256" + rsa + gcm,
		tls.TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256:   "ECDHE-RSA-CHACHA20-POLY1305" + rsa + chacha,
		tls.TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA:            "ECDHE-RSA-AES128-SHA AES128" + rsa + cbc,
		tls.TLS_ECDHE_RSA_WITH_AES_256_CBC_SHA:            "ECDHE-RSA-AES256-SHA AES256" + rsa + cbc,
	} {
		suites[suite] = strings.Fields(words + " DEFAULT ALL HIGH ECDHE EECDH ECDH KECDHE KEECDH " + tls.CipherSuiteName(suite))
	}
	return suites
}

// foreignCipherWords pick only suites that are never offered.
const foreignCipherWords = "COMPLEMENTOFDEFAULT COMPLEMENTOFALL MEDIUM LOW EXP EXPORT EXPORT40 EXPORT56 NULL ENULL ANULL " +
	"RSA KRSA DH DHE EDH KDHE KEDH ADH AECDH ADSS DSS PSK KPSK APSK SRP KSRP KRB5 AGOST KGOST SSLV2 SSLV3 " +
	"DES 3DES RC2 RC4 IDEA SEED CAMELLIA CAMELLIA128 CAMELLIA256 ARIA ARIA128 ARIA256 ARIAGCM AESCCM AESCCM8 MD5 SHA256 SHA384"

func checkCiphers(list string) error {
	_, err := parseCiphers(list)
	return err
}

// parseCiphers returns the suites that a list allows. Their order is the TLS library's to choose.
func parseCiphers(list string) ([]uint16, error) {
	if list == "" {
		list = "DEFAULT"
	}
	candidates, allowed := cipherWords(), map[uint16]bool{}
	for term := range strings.FieldsFuncSeq(list, func(r rune) bool { return strings.ContainsRune(":, ", r) }) {
		selector := strings.TrimLeft(term, "!-+")
		picked, err := pickCiphers(selector)
		if err != nil {
			return nil, err
		}
		for _, suite := range picked {
			switch {
			case term[0] == '!':
				delete(candidates, suite)
				delete(allowed, suite)
			case term[0] == '-':
				delete(allowed, suite)
			case term[0] != '+' && candidates[suite] != nil:
				allowed[suite] = true
			}
		}
	}
	if len(allowed) == 0 {
		return nil, errors.New("it leaves no cipher that Baton has: those are ECDHE with AES or CHACHA20")
	}
	return slices.Sorted(maps.Keys(allowed)), nil
}

// pickCiphers returns the suites that have all of the words joined by +. A word that is not known might have been
// meant to turn a suite off, so it is an error.
func pickCiphers(selector string) ([]uint16, error) {
	all, picked := cipherWords(), cipherWords()
	for word := range strings.SplitSeq(strings.ToUpper(selector), "+") {
		has := func(words []string) bool { return slices.Contains(words, word) }
		isFullName := strings.Contains(word, "-") || strings.HasPrefix(word, "TLS_")
		if !isFullName && word != "@STRENGTH" && !has(strings.Fields(foreignCipherWords)) && !slices.ContainsFunc(slices.Collect(maps.Values(all)), has) {
			return nil, fmt.Errorf("%.64q is not a word of a cipher list that Baton knows", word)
		}
		maps.DeleteFunc(picked, func(_ uint16, words []string) bool { return !has(words) })
	}
	return slices.Collect(maps.Keys(picked)), nil
}
