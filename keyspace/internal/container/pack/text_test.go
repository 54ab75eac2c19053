package pack

import (
	"testing"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
)

func TestPackedTextIsShorterAndComesBack(t *testing.T) {
	if len(narrowAlphabet) != 64 {
		t.Fatalf("the alphabet has %d characters", len(narrowAlphabet))
	}
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.OneOf(rapid.StringMatching(`[0-9a-z:~ -]{4,40}`), rapid.StringMatching(`[\x00-\x7f]{8,40}`)).Draw(t,
			"text")
		var packed, plain Text
		form, ok := packed.Pack([]byte(text))
		if !ok || form >= TextForms || form.Bytes() >= len(text) ||
			string(plain.Unpack(form, packed[:form.Bytes()])) != text {
			t.Fatalf("form %d, %v: %x reads as %q", form, ok, packed, plain)
		}
	})
	for _, text := range []string{"", "abc", "Short", "caf\xc3\xa9 au lait", "01234567890123456789012345678901234567890"} {
		if _, ok := new(Text).Pack([]byte(text)); ok {
			t.Errorf("%q was packed", text)
		}
	}
}
