package config

import (
	"cmp"
	"crypto/tls"
	"slices"
	"strings"
)

// OpenSSL's names for groups of ciphers.
const (
	groupsOfAll    = " ALL DEFAULT HIGH TLSv1.2 ECDH ECDHE EECDH kECDHE kEECDH"
	groupsOfRSA    = " aRSA"
	groupsOfECDSA  = " aECDSA ECDSA"
	groupsOfAES128 = " AES AESGCM AES128"
	groupsOfAES256 = " AES AESGCM AES256"
	groupsOfChaCha = " CHACHA20"
)

// tls12Ciphers lists the ciphers that ebb offers, each with the names that select it in OpenSSL's notation.
var tls12Ciphers = []struct {
	id    uint16
	names string
}{
	{tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256, "ECDHE-ECDSA-AES128-GCM-SHA256" + groupsOfECDSA + groupsOfAES128},
	{tls.TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384, "ECDHE-ECDSA-AES256-GCM-SHA384" + groupsOfECDSA + groupsOfAES256},
	{tls.TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305, "ECDHE-ECDSA-CHACHA20-POLY1305" + groupsOfECDSA + groupsOfChaCha},
	{tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256, "ECDHE-RSA-AES128-GCM-SHA256" + groupsOfRSA + groupsOfAES128},
	{tls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384, "ECDHE-RSA-AES256-GCM-SHA384" + groupsOfRSA + groupsOfAES256},
	{tls.TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305, "ECDHE-RSA-CHACHA20-POLY1305" + groupsOfRSA + groupsOfChaCha},
}

func cipherTerms(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ':' || r == ',' || r == ' ' })
}

// chooseCiphers returns those of ebb's ciphers that a list in OpenSSL's notation allows. Their order is crypto/tls's.
func chooseCiphers(list string) (chosen []uint16) {
	terms := cipherTerms(cmp.Or(list, "DEFAULT"))
	for _, cipher := range tls12Ciphers {
		if allowsCipher(terms, strings.Fields(cipher.names+groupsOfAll)) {
			chosen = append(chosen, cipher.id)
		}
	}
	return chosen
}

// allowsCipher follows the terms for one cipher. "A+B" selects what is in both groups. A leading "-" removes what
// is selected, "!" removes it for good, and "+" only reorders it.
func allowsCipher(terms, names []string) (allowed bool) {
	foreign := func(name string) bool { return !slices.Contains(names, name) }
	for _, term := range terms {
		if slices.ContainsFunc(strings.Split(strings.TrimLeft(term, "!-"), "+"), foreign) {
			continue
		}
		if term[0] == '!' {
			return false
		}
		allowed = term[0] != '-'
	}
	return allowed
}

// missingTLS13Cipher returns a cipher that crypto/tls always offers and that a list leaves out, or "".
func missingTLS13Cipher(list string) string {
	always := []uint16{tls.TLS_AES_128_GCM_SHA256, tls.TLS_AES_256_GCM_SHA384, tls.TLS_CHACHA20_POLY1305_SHA256}
	for _, id := range always {
		if name := tls.CipherSuiteName(id); list != "" && !slices.Contains(cipherTerms(list), name) {
			return name
		}
	}
	return ""
}
