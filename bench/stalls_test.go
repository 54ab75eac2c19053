package main

import (
	"slices"
	"testing"

	"ebb/internal/testkit/launch"
	"ebb/internal/testkit/respclient"
	"ebb/internal/testkit/servertest"
)

func TestMain(m *testing.M) { servertest.Main(m) }

func startEbb(t *testing.T) *server {
	started := servertest.Start(t)
	conn, err := respclient.Dial(started.Addr())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return &server{Server: &launch.Server{Addr: started.Addr()}, Conn: conn, name: "ebb"}
}

func TestEveryCommandHasAStallCaseOrAnExemption(t *testing.T) {
	table, err := checkStallCoverage(startEbb(t))
	if err != nil {
		t.Fatal(err)
	}
	want := []string{"newcommand", "xinfo|new"}
	if got := uncoveredCommands(append(table, want...)); !slices.Equal(got, want) {
		t.Errorf("uncovered: %q, want %q", got, want)
	}
}
