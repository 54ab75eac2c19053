package interop

import (
	"path/filepath"
	"strconv"
	"testing"

	"github.com/redis/go-redis/v9"

	"ebb/internal/testkit/servertest"
	"ebb/internal/testkit/testcert"
)

func TestTLSAloneServesClients(t *testing.T) {
	t.Parallel()
	dir, port := t.TempDir(), strconv.Itoa(servertest.FreePort(t))
	certs, err := testcert.Write(dir, "ebb")
	if err != nil {
		t.Fatal(err)
	}
	servertest.Start(t, append(certs.ServerFlags(),
		"--port", "0", "--tls-port", port, "--unixsocket", filepath.Join(dir, "s"))...)
	library := redis.NewClient(&redis.Options{Addr: "127.0.0.1:" + port, TLSConfig: certs.Client})
	t.Cleanup(func() { _ = library.Close() })
	if err := library.Set(t.Context(), "a", "hello", 0).Err(); err != nil {
		t.Fatal(err)
	}
	flags := append(certs.ToolFlags(), "-p", port)
	if output, _ := servertest.Run(t, "redis-cli", append(flags, "get", "a")...); output != "hello\n" {
		t.Errorf("redis-cli printed %q", output)
	}
	servertest.Run(t, "redis-benchmark", append(flags, "-c", "40", "-P", "10", "-n", "20000", "incr", "n")...)
	if n, err := library.Get(t.Context(), "n").Int(); n < 20_000 {
		t.Errorf("redis-benchmark counted to %d, %v", n, err)
	}
}
