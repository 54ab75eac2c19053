// Package info builds the text of INFO. Each part of the server writes its own fields.
package info

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// RedisVersion is the Redis whose behaviour ebb has, for clients that choose features by it.
const RedisVersion = "7.4.1"

// A Section is a part of INFO.
type Section struct {
	Title string
	// Extra sections are shown only when they are asked for.
	Extra   bool
	Writers []func(*Text)
}

// Text builds lines of INFO.
type Text struct{ strings.Builder }

var lineEnds = strings.NewReplacer("\r", " ", "\n", " ")

// Field writes a field.
func (t *Text) Field(name, value string) {
	t.WriteString(name + ":" + lineEnds.Replace(value) + "\r\n")
}

// Number writes an integer field.
func (t *Text) Number(name string, n int64) { t.Field(name, strconv.FormatInt(n, 10)) }

// Count is Number for an int.
func (t *Text) Count(name string, n int) { t.Number(name, int64(n)) }

// Flag writes a field that is 1 or 0.
func (t *Text) Flag(name string, set bool) {
	if set {
		t.Field(name, "1")
	} else {
		t.Field(name, "0")
	}
}

// Float writes a field with so many decimals.
func (t *Text) Float(name string, f float64, decimals int) {
	t.Field(name, strconv.FormatFloat(f, 'f', decimals, 64))
}

// Size writes a number of bytes, and a second field that has it for people.
func (t *Text) Size(name string, bytes int64) {
	t.Number(name, bytes)
	t.Field(name+"_human", HumanBytes(bytes))
}

// HumanBytes writes a size as INFO does.
func HumanBytes(n int64) string {
	if n < 1024 {
		return fmt.Sprint(n, "B")
	}
	size, units := float64(n)/1024, "KMGTPE"
	for ; size >= 1024; size /= 1024 {
		units = units[1:]
	}
	return fmt.Sprintf("%.2f%c", size, units[0])
}

// Render returns the sections that INFO's arguments ask for.
func Render(sections []Section, args [][]byte) string {
	asked := func(name string) bool {
		return slices.ContainsFunc(args, func(arg []byte) bool { return bytes.EqualFold(arg, []byte(name)) })
	}
	all, defaults := asked("all") || asked("everything"), len(args) == 0 || asked("default")
	var t Text
	for _, section := range sections {
		if !all && (!defaults || section.Extra) && !asked(section.Title) {
			continue
		}
		if t.Len() > 0 {
			t.WriteString("\r\n")
		}
		t.WriteString("# " + section.Title + "\r\n")
		for _, write := range section.Writers {
			write(&t)
		}
	}
	return t.String()
}
