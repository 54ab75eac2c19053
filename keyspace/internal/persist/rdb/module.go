package rdb

import (
	"io"
	"strings"
)

// A module's value is an identifier, then fields that each begin with a tag, then an end tag. The identifier is nine
// letters of six bits, which name the type, and ten bits of version.
const (
	moduleLetters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"

	tagEnd      = 0
	tagSigned   = 1
	tagUnsigned = 2
	tagFloat    = 3
	tagDouble   = 4
	tagString   = 5

	jsonModule  = "ReJSON-RL"
	jsonVersion = 3
)

func moduleOf(id uint64) (name string, version uint64) {
	var letters [9]byte
	for i := range letters {
		letters[i] = moduleLetters[id>>(58-6*i)&63]
	}
	return string(letters[:]), id & 1023
}

func moduleID(name string, version uint64) uint64 {
	var id uint64
	for i := range len(name) {
		id = id<<6 | uint64(strings.IndexByte(moduleLetters, name[i]))
	}
	return id<<10 | version
}

func (r *Reader) module(sink Sink) {
	name, version := moduleOf(r.length())
	switch {
	case name != jsonModule:
		r.failf("a value of the module type %q is not supported", name)
	case r.encoding != encModule || version < 2 || version > jsonVersion:
		r.failf("version %d of the module type %q is not supported (save it again with RedisJSON 2)", version, name)
	}
	r.expectTag(tagString)
	r.single(sink.JSON)
	if version == 2 {
		r.expectTag(tagUnsigned)
		if r.length() != 0 {
			r.failf("a JSON document that belongs to a search index is not supported")
		}
	}
	r.expectTag(tagEnd)
}

// skipModuleAux passes over what a module keeps apart from the keys, such as the definitions of search indexes.
func (r *Reader) skipModuleAux() {
	name, _ := moduleOf(r.length())
	r.skipModuleFields()
	r.warnf("it is left out", "the snapshot holds auxiliary data of the module type %q", name)
}

// skipKeyMetadata passes over what modules have attached to the next key (Redis 8.6).
func (r *Reader) skipKeyMetadata() {
	r.repeat(func() {
		r.fixed(4) // the class of the metadata
		r.skipModuleFields()
	})
	r.warnf("it is left out", "a key has metadata of a module")
}

func (r *Reader) skipModuleFields() {
	for tag := r.length(); tag != tagEnd; tag = r.length() {
		switch tag {
		case tagSigned, tagUnsigned:
			r.length()
		case tagFloat:
			r.fixed(4)
		case tagDouble:
			r.fixed(8)
		case tagString:
			r.copyString(io.Discard, r.stringHead(r.byte()))
		default:
			r.failf("a module's data has the unknown field tag %d", tag)
		}
	}
}

func (r *Reader) expectTag(want uint64) {
	if tag := r.length(); tag != want {
		r.failf("a JSON value has the field tag %d where %d belongs", tag, want)
	}
}

// BeginJSON begins a document as RedisJSON saves it. Its text follows as one string, and then [Encoder.EndJSON].
func (e *Encoder) BeginJSON() {
	e.length(moduleID(jsonModule, jsonVersion))
	e.length(tagString)
}

// EndJSON ends a document.
func (e *Encoder) EndJSON() { e.length(tagEnd) }
