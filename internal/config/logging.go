package config

import (
	"log/slog"
	"math"
	"time"
)

// Logging holds the settings under "Logging and monitoring" in the manual.
type Logging struct {
	LogLevel                slog.Level
	LogFile                 string
	PIDFile                 string
	SlowlogLogSlowerThan    time.Duration // negative turns the slow log off
	SlowlogMaxLen           int
	LatencyMonitorThreshold time.Duration
	LatencyTracking         bool
	LatencyPercentiles      []float64
}

var loggingSettings = []*Setting{{
	Name: "loglevel", Default: "notice",
	About: "The least that is logged: debug, verbose, notice, warning or nothing.",
	kind:  logLevel(func(s *Settings) *slog.Level { return &s.LogLevel }),
}, {
	Name: "logfile", Default: "", Access: Immutable,
	About: "The file that log lines are appended to. Empty is standard output.",
	kind:  path(func(s *Settings) *string { return &s.LogFile }),
}, {
	Name: "pidfile", Default: "", Access: Immutable,
	About: "A file that holds the process ID while the server runs.",
	kind:  path(func(s *Settings) *string { return &s.PIDFile }),
}, {
	Name: "slowlog-log-slower-than", Default: "10000",
	About: "Microseconds from which a command enters SLOWLOG. 0 is every command and -1 none.",
	kind:  duration(time.Microsecond, -1, func(s *Settings) *time.Duration { return &s.SlowlogLogSlowerThan }),
}, {
	Name: "slowlog-max-len", Default: "128",
	About: "The most entries in SLOWLOG.",
	kind:  integer(0, math.MaxInt64, func(s *Settings) *int { return &s.SlowlogMaxLen }),
}, {
	Name: "latency-monitor-threshold", Default: "0",
	About: "Milliseconds from which an event is recorded for LATENCY. 0 turns that off.",
	kind:  duration(time.Millisecond, 0, func(s *Settings) *time.Duration { return &s.LatencyMonitorThreshold }),
}, {
	Name: "latency-tracking", Default: "yes",
	About: "Keep a histogram of each command's latency.",
	kind:  boolean(func(s *Settings) *bool { return &s.LatencyTracking }),
}, {
	Name: "latency-tracking-info-percentiles", Default: "50 99 99.9",
	About: "The percentiles that INFO latencystats shows.",
	kind:  percentiles(func(s *Settings) *[]float64 { return &s.LatencyPercentiles }),
}}
