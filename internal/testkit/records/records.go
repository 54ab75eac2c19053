// Package records makes up values that resemble each other as a cache's do, for tests of compression.
package records

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

var words = strings.Fields("amber basket candle desk engine fabric garden hammer island jacket kettle ladder mirror")

// Order returns the JSON object with this number, of 400 to 900 bytes.
func Order(i int) string {
	r := rand.New(rand.NewPCG(uint64(i), 1))
	word := func() string { return words[r.IntN(len(words))] }
	text := fmt.Sprintf(`{"order_id":%d,"status":"awaiting_shipment","token":"%016x","customer":{"name":"%s %s",`+
		`"email":"%s@example.com","marketing_consent":false,"preferred_language":"en-GB"},"lines":[`,
		i, r.Uint64(), word(), word(), word())
	for range 2 + r.IntN(5) {
		text += fmt.Sprintf(`{"product":"%s-%s","quantity":%d,"unit_price_cents":%d,"warehouse":"north-east"},`,
			word(), word(), r.IntN(9), r.IntN(100_000))
	}
	return strings.TrimSuffix(text, ",") + `],"currency":"EUR"}`
}

// Page returns a piece of HTML that has little in common with an Order.
func Page(i int) string {
	r := rand.New(rand.NewPCG(uint64(i), 2))
	return fmt.Sprintf(`<!DOCTYPE html><html lang="de"><head><meta charset="utf-8"><title>Seite %d</title>`+
		`<link rel="stylesheet" href="/static/main.css?v=%08x"></head><body><nav class="oben"><a href="/">Start</a>`+
		`<a href="/hilfe">Hilfe und Kontakt</a></nav><main><h1>Willkommen, Besucher %d</h1></main>`+
		`<footer>Alle Angaben ohne Gewähr. Impressum und Datenschutz.</footer></body></html>`,
		i, r.Uint32(), r.IntN(1_000_000))
}

// Noise returns n random bytes.
func Noise(i, n int) string {
	r, noise := rand.New(rand.NewPCG(uint64(i), 3)), make([]byte, n)
	for at := range noise {
		noise[at] = byte(r.Uint32())
	}
	return string(noise)
}
