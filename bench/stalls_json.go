package main

import (
	"fmt"
)

func init() {
	argumentLists["document-text"] = func(n int) []string { return []string{documentText(n)} }
	fixtures["document"] = func(s *server, key string, n int) error {
		return s.do([]string{"JSON.SET", key, "$", documentText(n)})
	}

	registerFamily(family{
		name: "json",
		newerCases: []string{
			"JSON.SET out $ {document-text}",
			"JSON.SET {copy:document} $.rows {document-text}",
			"JSON.SET {copy:document} $.rows[*].id 0",
			"JSON.MSET out $ {document-text}",
			"JSON.MERGE {copy:document} $ {document-text}",
			"JSON.GET {document}",
			"JSON.GET {document} $..id",
			"JSON.GET {document} $.rows[?(@.id<0)]",
			"JSON.MGET {document} {document} $",
			"JSON.RESP {document}",
			"JSON.TYPE {document} $..*",
			"JSON.STRLEN {document} $..name",
			"JSON.ARRLEN {document} $..*",
			"JSON.OBJLEN {document} $..*",
			"JSON.OBJKEYS {document} $.rows[*]",
			"JSON.ARRINDEX {document} $.rows 1",
			"JSON.DEBUG MEMORY {document}",
			"JSON.DEL {copy:document} $.rows",
			"JSON.FORGET {copy:document} $..id",
			"JSON.CLEAR {copy:document} $.rows",
			"JSON.TOGGLE {copy:document} $..ok",
			"JSON.NUMINCRBY {copy:document} $..id 1",
			"JSON.NUMMULTBY {copy:document} $..id 2",
			"JSON.NUMPOWBY {copy:document} $..id 2",
			`JSON.STRAPPEND {copy:document} $..name "x"`,
			"JSON.ARRAPPEND {copy:document} $.rows {ids}",
			"JSON.ARRINSERT {copy:document} $.rows 1 {document-text}",
			"JSON.ARRPOP {copy:document} $.rows 0",
			"JSON.ARRTRIM {copy:document} $.rows 1 1",
		},
	})
}

// documentText returns a JSON document of about n values.
func documentText(n int) string {
	text := []byte(`{"rows":[`)
	for i := range n / 4 {
		text = fmt.Appendf(text, `{"id":%d,"name":"%s","ok":true},`, i, value(i, 16))
	}
	return string(append(text, "null]}"...))
}
