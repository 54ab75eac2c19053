package config

// TLS holds the settings under "TLS" in the manual. LoadTLS checks them, and only if TLS is in use.
type TLS struct {
	TLSPort           int // 0 turns TLS off for clients
	TLSServer         TLSKeyPair
	TLSClient         TLSKeyPair
	TLSCACertFile     string
	TLSCACertDir      string
	TLSAuthClients    string
	TLSReplication    bool
	TLSProtocols      string
	TLSCiphers        string
	TLSCipherSuites   string
	TLSSessionCaching bool
}

// A TLSKeyPair names the files of a certificate and its key.
type TLSKeyPair struct{ CertFile, KeyFile, KeyPassword string }

var tlsSettings = []*Setting{{
	Name: "tls-port", Default: "0", Access: Immutable,
	About: "The TCP port for TLS, on the addresses in bind. 0 is none.",
	kind:  integer(0, 65535, func(s *Settings) *int { return &s.TLSPort }),
}, {
	Name: "tls-cert-file", Default: "",
	About: "The server's certificate in PEM, followed by any intermediate ones. Setting this or any other TLS " +
		"setting reads all the files again.",
	kind: path(func(s *Settings) *string { return &s.TLSServer.CertFile }),
}, {
	Name: "tls-key-file", Default: "",
	About: "That certificate's private key, in PEM.",
	kind:  path(func(s *Settings) *string { return &s.TLSServer.KeyFile }),
}, {
	Name: "tls-key-file-pass", Default: "",
	About: "The password of that key, if it is encrypted.",
	kind:  secret(func(s *Settings) *string { return &s.TLSServer.KeyPassword }),
}, {
	Name: "tls-ca-cert-file", Default: "",
	About: "The authorities that sign the certificates of clients and of a primary, in PEM.",
	kind:  path(func(s *Settings) *string { return &s.TLSCACertFile }),
}, {
	Name: "tls-ca-cert-dir", Default: "",
	About: `A directory of more such authorities, prepared with "openssl rehash".`,
	kind:  path(func(s *Settings) *string { return &s.TLSCACertDir }),
}, {
	Name: "tls-auth-clients", Default: "yes",
	About: "Whether a client must show a certificate: yes, no, or optional, which checks one if it is shown.",
	kind:  choice([]string{"no", "yes", "optional"}, func(s *Settings) *string { return &s.TLSAuthClients }),
}, {
	Name: "tls-replication", Default: "no",
	About: "Use TLS for the connections that this server makes, such as a replica's to its primary.",
	kind:  boolean(func(s *Settings) *bool { return &s.TLSReplication }),
}, {
	Name: "tls-client-cert-file", Default: "",
	About: "The certificate to show on those connections. Empty is tls-cert-file.",
	kind:  path(func(s *Settings) *string { return &s.TLSClient.CertFile }),
}, {
	Name: "tls-client-key-file", Default: "",
	About: "That certificate's private key, in PEM.",
	kind:  path(func(s *Settings) *string { return &s.TLSClient.KeyFile }),
}, {
	Name: "tls-client-key-file-pass", Default: "",
	About: "The password of that key, if it is encrypted.",
	kind:  secret(func(s *Settings) *string { return &s.TLSClient.KeyPassword }),
}, {
	Name: "tls-protocols", Default: "",
	About: `"TLSv1.2", "TLSv1.3" or both, with a space between them. Empty is both.`,
	kind:  newKind(ShapeList, func(s *Settings) *string { return &s.TLSProtocols }, anyText, verbatim),
}, {
	Name: "tls-ciphers", Default: "",
	About: "Narrows the ciphers of TLS 1.2, in OpenSSL's notation. Empty is ECDHE with AES-GCM or ChaCha20.",
	kind:  newKind(ShapeText, func(s *Settings) *string { return &s.TLSCiphers }, anyText, verbatim),
}, {
	Name: "tls-ciphersuites", Default: "",
	About: "The ciphers of TLS 1.3. They cannot be narrowed, so a list that lacks one of the usual three is refused.",
	kind:  newKind(ShapeText, func(s *Settings) *string { return &s.TLSCipherSuites }, anyText, verbatim),
}, {
	Name: "tls-session-caching", Default: "yes",
	About: "Give clients session tickets, with which they reconnect faster.",
	kind:  boolean(func(s *Settings) *bool { return &s.TLSSessionCaching }),
}}

func anyText(text string) (string, error) { return text, nil }
