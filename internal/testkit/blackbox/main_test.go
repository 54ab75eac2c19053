// Package blackbox tests the ebb binary through its sockets, files and signals.
package blackbox

import (
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestMain(m *testing.M) { servertest.Main(m) }
