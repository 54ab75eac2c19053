package config

import (
	"fmt"
	"slices"
	"strings"
)

// A FixedSetting is a setting of Redis's that ebb cannot vary. It is accepted at a value that describes how ebb
// behaves. Any other value is refused, except that a redis.conf or a flag may give it if the setting is not vital.
type FixedSetting struct {
	Name   string   // one that ends in "-*" stands for every name that begins so
	Values []string // those that are true of ebb; CONFIG GET shows the first
	Reason string
	Vital  bool // going on without it would put data or access at risk
}

const (
	noCluster    = "ebb's cluster mode has one node"
	noModules    = "ebb loads no modules (JSON is built in)"
	slicedChores = "ebb expires, evicts, rehashes and compacts by itself, in slices"
)

// FixedSettings lists the fixed settings, in the manual's order.
var FixedSettings = slices.Concat(
	vital("a certificate does not choose a user", "tls-auth-clients-user", "off", "no"),
	vital("ebb reads certificates again only when CONFIG SET names one", "tls-auto-reload-interval", "0"),
	vital(noModules, "loadmodule"),
	vital("ebb loads only the snapshot and the write log in dir", "preload-file", ""),
	vital("the socket takes the process's group", "unixsocketgroup", ""),
	vital("ebb has no Sentinel mode", "sentinel"),
	vital("on a signal ebb saves if save is set", "shutdown-on-sigint shutdown-on-sigterm", "default"),

	harmless("ebb stays in the foreground", "daemonize", "no"),
	harmless("ebb notifies systemd whenever NOTIFY_SOCKET is set", "supervised", "auto", "systemd"),
	harmless("ebb always frees large values in slices", `lazyfree-lazy-eviction lazyfree-lazy-expire
		lazyfree-lazy-server-del lazyfree-lazy-user-del lazyfree-lazy-user-flush`, "yes"),
	harmless(slicedChores, "hz", "10"),
	harmless(slicedChores, "activerehashing activedefrag", "yes"),
	harmless(slicedChores, `dynamic-hz active-expire-effort maxmemory-eviction-tenacity active-defrag-cycle-max
		active-defrag-cycle-min active-defrag-ignore-bytes active-defrag-max-scan-fields
		active-defrag-threshold-lower active-defrag-threshold-upper`),
	harmless("ebb always checks a payload in full", "sanitize-dump-payload", "yes"),
	harmless("the base of ebb's write log is always a snapshot", "aof-use-rdb-preamble", "yes"),
	harmless("ebb writes no timestamps to the write log", "aof-timestamp-enabled", "no"),
	harmless("ebb follows appendfsync during a rewrite too", "no-appendfsync-on-rewrite", "no"),
	harmless("ebb manages its files by itself", `aof-rewrite-incremental-fsync rdb-save-incremental-fsync
		aof-disable-auto-gc`),
	harmless("ebb reads a later snapshot as far as it knows its contents", "rdb-version-check", "relaxed"),
	harmless("ebb refuses a write log that is corrupt", "aof-load-corrupt-tail-max-size", "0"),
	harmless("ebb has no BACKUP", "backupdirname backup-sealed-ttl"),
	harmless("ebb has no idempotent XADD", "stream-idmp-duration stream-idmp-maxsize"),
	harmless("ebb has no arrays", "array-*"),
	harmless(noModules, "search-* ts-* bf-* cf-* vset-*"),
	harmless("this tunes an encoding that ebb does not have", `hash-max-zipmap-entries hash-max-zipmap-value
		list-max-ziplist-entries list-max-ziplist-value hash-min-template-entries hash-max-template-entries
		hash-rdb-load-*`),
	harmless("ebb has only the slow log, with fixed limits on an entry", `commandlog-request-larger-than
		commandlog-large-request-max-len commandlog-reply-larger-than commandlog-large-reply-max-len
		slowlog-entry-max-argc slowlog-entry-max-string-len`),
	harmless("ebb logs key=value pairs", "log-format", "logfmt"),
	harmless("ebb logs key=value pairs", "log-timestamp-format", "iso8601"),
	harmless("ebb speaks no Gopher", "gopher-enabled", "no"),
	harmless("ebb always reports itself as Redis", "extended-redis-compatibility", "yes"),
	harmless("a connection begins in RESP2", "client-default-resp"),
	harmless("this concerns a feature of Valkey's that ebb does not have", `availability-zone import-mode mptcp
		repl-mptcp hash-seed rdma-* lua-enable-insecure-api lua-enable-deprecated-api`),
	harmless("this tunes another server's threads and caches", `lookahead prefetch-batch-max-size
		events-per-io-thread io-threads-always-active min-io-threads-avoid-copy-reply
		min-string-size-avoid-copy-reply min-string-size-avoid-copy-reply-threaded key-memory-histograms
		active-defrag-cycle-us max-new-tls-connections-per-cycle loading-process-events-interval-bytes
		dual-channel-replication-enabled repl-rdb-channel replica-full-sync-buffer-limit`),
	harmless("this is for debugging another server", `debug-context enable-debug-assert key-load-delay
		rdb-key-save-delay req-res-logfile use-exit-on-panic watchdog-period`),
	harmless("no client may change dir or a file name", "enable-protected-configs", "no"),
	harmless("ebb has no switch for DEBUG", "enable-debug-command"),
	harmless(noModules, "enable-module-command", "no"),
	harmless("each of ebb's event loops both reads and writes", "io-threads-do-reads", "yes"),
	harmless("ebb takes the system's longest backlog", "tcp-backlog"),
	harmless("ebb logs to standard output or to logfile", "syslog-enabled", "no"),
	harmless("ebb logs to standard output or to logfile", "syslog-ident syslog-facility"),
	harmless("ebb leaves this to the service manager", "oom-score-adj", "no"),
	harmless("ebb leaves this to the service manager", `oom-score-adj-values server-cpulist bio-cpulist
		aof-rewrite-cpulist bgsave-cpulist socket-mark-id`),
	harmless("this concerns only Redis's own process", `always-show-logo set-proc-title proc-title-template disable-thp
		jemalloc-bg-thread crash-log-enabled crash-memcheck-enabled ignore-warnings locale-collate
		hide-user-data-from-log max-new-connections-per-cycle`),
	harmless("a replica drops its old data in slices, and loads from the socket",
		"repl-diskless-load replica-lazy-flush slave-lazy-flush"),
	harmless("ebb sends the replication stream once a batch", "repl-disable-tcp-nodelay", "no"),
	harmless("ebb leaves no file behind after a full copy", "rdb-del-sync-files"),
	harmless("a replica goes on applying its primary's writes while its disk fails",
		"replica-ignore-disk-write-errors", "yes"),
	harmless("a replica stops at a command that it cannot apply", "propagation-error-behavior"),
	harmless("the system chooses the source address", "bind-source-addr", ""),
	harmless("ebb always replicates a script's effects", "lua-replicate-commands", "yes"),
	harmless(noCluster, `cluster-allow-pubsubshard-when-down cluster-allow-reads-when-down
		cluster-allow-replica-migration cluster-announce-bus-port cluster-announce-hostname
		cluster-announce-human-nodename cluster-config-save-behavior slot-migration-*
		cluster-config-file cluster-link-sendbuf-limit cluster-migration-barrier cluster-node-timeout cluster-port
		cluster-preferred-endpoint-type cluster-replica-no-failover cluster-replica-validity-factor
		cluster-require-full-coverage cluster-slave-no-failover cluster-slave-validity-factor
		cluster-announce-client-* cluster-blacklist-ttl cluster-ping-interval cluster-slot-stats-enabled
		cluster-slot-migration-* cluster-compatibility-sample-ratio cluster-databases
		cluster-manual-failover-timeout`),
	harmless(noCluster, "tls-cluster"),
	harmless("ebb chooses among its TLS ciphers by itself", "tls-prefer-server-ciphers tls-dh-params-file"),
	harmless("ebb resumes TLS sessions from tickets", "tls-session-cache-size tls-session-cache-timeout"),
)

var fixedNamed = func() map[string]*FixedSetting {
	named := map[string]*FixedSetting{}
	for _, f := range FixedSettings {
		named[f.Name] = f
	}
	return named
}()

// LookupFixed finds a fixed setting by its name, in any spelling. It returns nil if there is none.
func LookupFixed(name string) *FixedSetting {
	name = unalias(name)
	if f := fixedNamed[name]; f != nil {
		return f
	}
	for _, f := range FixedSettings {
		if prefix, isFamily := strings.CutSuffix(f.Name, "*"); isFamily && strings.HasPrefix(name, prefix) {
			return f
		}
	}
	return nil
}

func harmless(reason, names string, values ...string) (list []*FixedSetting) {
	for name := range strings.FieldsSeq(names) {
		list = append(list, &FixedSetting{Name: name, Values: values, Reason: reason})
	}
	return list
}

func vital(reason, names string, values ...string) []*FixedSetting {
	list := harmless(reason, names, values...)
	for _, f := range list {
		f.Vital = true
	}
	return list
}

// check returns an error unless the value is true of ebb.
func (f *FixedSetting) check(value string) error {
	switch {
	case slices.Contains(f.Values, strings.ToLower(value)):
		return nil
	case len(f.Values) == 0 || f.Values[0] == "":
		return fmt.Errorf("not supported: %s", f.Reason)
	default:
		return fmt.Errorf("only '%s' is supported: %s", f.Values[0], f.Reason)
	}
}
