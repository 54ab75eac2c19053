// Package interop tests the ebb binary with the client libraries, proxies and tools that people already run.
package interop

import (
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestMain(m *testing.M) { servertest.Main(m) }
