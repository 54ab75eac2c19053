package config

import "math"

// Cluster holds the settings under "Cluster mode" in the manual.
type Cluster struct {
	ClusterEnabled         bool
	ClusterAnnounceIP      string
	ClusterAnnouncePort    int
	ClusterAnnounceTLSPort int
}

var clusterSettings = []*Setting{{
	Name: "cluster-enabled", Default: "no", Access: Immutable,
	About: "Answer cluster clients as a cluster of one node that owns every slot.",
	kind:  boolean(func(s *Settings) *bool { return &s.ClusterEnabled }),
}, {
	Name: "cluster-announce-ip", Default: "",
	About: "The address that cluster clients are told. Empty is the one that each has connected to.",
	kind:  newKind(ShapeText, func(s *Settings) *string { return &s.ClusterAnnounceIP }, parseHost, verbatim),
}, {
	Name: "cluster-announce-port", Default: "0",
	About: "The port that cluster clients are told. 0 is the one that each has connected to.",
	kind:  integer(0, math.MaxUint16, func(s *Settings) *int { return &s.ClusterAnnouncePort }),
}, {
	Name: "cluster-announce-tls-port", Default: "0",
	About: "The port that cluster clients of tls-port are told. 0 leaves that to cluster-announce-port.",
	kind:  integer(0, math.MaxUint16, func(s *Settings) *int { return &s.ClusterAnnounceTLSPort }),
}}
