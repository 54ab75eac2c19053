package main

import (
	"slices"
	"testing"
)

func TestPackageRecordsBecomeJSON(t *testing.T) {
	got := packageRecords("Package: a\nTag: x::y,\n z\n\nPackage: b\nMaintainer: \"B\" <b@example.com>\n\n")
	want := []string{`{"Package":"a","Tag":"x::y, z"}`, `{"Maintainer":"\"B\" <b@example.com>","Package":"b"}`}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
