package loop

import (
	"errors"
	"net"
	"os"
	"syscall"
	"testing"
)

func TestUnixSocketHasItsModeBeforeItListens(t *testing.T) {
	t.Chdir(t.TempDir()) // a socket's path must be short
	socket, err := bindUnix("socket", 0o600)
	if err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat("socket"); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v, %v, want mode 600", info, err)
	}
	if _, err := net.Dial("unix", "socket"); !errors.Is(err, syscall.ECONNREFUSED) {
		t.Errorf("connecting gives %v, want a refusal", err)
	}
	_ = socket.Close()

	l, err := listenUnix("socket", 0o660)
	if err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat("socket"); err != nil || info.Mode().Perm() != 0o660 {
		t.Errorf("got %v, %v, want mode 660", info, err)
	}
	l.Close()
	if _, err := os.Stat("socket"); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("after closing: %v", err)
	}
}
