package rdb

import "bytes"

// maxFieldDeadline is the latest that Redis allows, in Unix milliseconds.
const maxFieldDeadline = 1<<48 - 1

// The forms in which a hash carries its template's field names.
const (
	templatePacked = 0
	templatePlain  = 1
)

// A template is the field names of a hash that is saved as values alone (Redis 8.10).
type template [][]byte

func (r *Reader) hash(sink Sink) {
	if r.version >= firstValkey && r.encoding == encValkeyHashTTL {
		r.valkeyHash(sink)
		return
	}
	switch r.encoding {
	case encHash:
		r.repeat(func() { r.plainField(sink, 0) })
	case encHashTTLPreRelease:
		r.repeat(func() { r.plainField(sink, r.length()) })
	case encHashTTL:
		r.hashWithRelativeDeadlines(sink)
	case encHashZipmap:
		r.packedHash(sink, zipmap, false)
	case encHashZiplist:
		r.packedHash(sink, ziplist, false)
	case encHashListpack:
		r.packedHash(sink, listpack, false)
	case encHashListpackTTLPreRelease:
		r.packedHash(sink, listpack, true)
	case encHashListpackTTL:
		r.uint64() // the earliest of the fields' deadlines
		r.packedHash(sink, listpack, true)
	case encHashTemplatePacked, encHashTemplatePackedRef:
		r.packedTemplateHash(sink)
	case encHashTemplatePlain:
		r.plainTemplateHash(sink, r.ownTemplate())
	case encHashTemplatePlainRef:
		r.plainTemplateHash(sink, r.sharedTemplate(r.length()))
	}
}

func (r *Reader) field(sink Sink, field, value []byte, deadline uint64) {
	if deadline > maxFieldDeadline {
		r.failf("a field's deadline of %d is out of range", int64(deadline))
	}
	if r.ready() {
		r.check(sink.HashField(field, value, int64(deadline)))
	}
}

func (r *Reader) plainField(sink Sink, deadline uint64) {
	r.held = append(r.held[:0], r.string()...)
	r.field(sink, r.held, r.string(), deadline)
}

// hashWithRelativeDeadlines reads fields that each begin with 0, or with 1 more than their distance from a base.
func (r *Reader) hashWithRelativeDeadlines(sink Sink) {
	base := min(r.uint64(), maxFieldDeadline+1)
	r.repeat(func() {
		deadline := r.length()
		if deadline != 0 {
			deadline = max(1, base+min(deadline-1, maxFieldDeadline+1))
		}
		r.plainField(sink, deadline)
	})
}

// valkeyHash reads fields that each end with their deadline, or with -1.
func (r *Reader) valkeyHash(sink Sink) {
	var value []byte
	r.repeat(func() {
		r.held = append(r.held[:0], r.string()...)
		value = append(value[:0], r.string()...)
		if deadline := int64(r.uint64()); deadline == -1 {
			r.field(sink, r.held, value, 0)
		} else {
			// Valkey allows later deadlines than Redis does. The latest of Redis's is in the year 10889.
			r.field(sink, r.held, value, uint64(min(max(1, deadline), maxFieldDeadline)))
		}
	})
}

func (r *Reader) packedHash(sink Sink, format packing, withDeadlines bool) {
	for p := r.unpack(format); p.more(); {
		field, value := p.next().bytes(&r.digits[0]), p.next().bytes(&r.digits[1])
		var deadline int64
		if withDeadlines {
			deadline = p.integer()
		}
		r.field(sink, field, value, uint64(deadline))
	}
}

// defineTemplate reads a template that later hashes refer to by its number.
func (r *Reader) defineTemplate() {
	if r.templates == nil {
		r.templates = map[uint64]template{}
	}
	id := r.length()
	r.templates[id] = r.plainTemplate()
}

func (r *Reader) sharedTemplate(id uint64) template {
	fields, ok := r.templates[id]
	if !ok {
		r.failf("a hash refers to the template %d, which has not been defined", id)
	}
	return fields
}

func (r *Reader) plainTemplate() (fields template) {
	r.repeat(func() { fields = append(fields, bytes.Clone(r.string())) })
	return fields
}

func (r *Reader) ownTemplate() (fields template) {
	switch form := r.length(); form {
	case templatePlain:
		return r.plainTemplate()
	case templatePacked:
		for p := r.unpack(listpack); p.more(); {
			fields = append(fields, bytes.Clone(p.next().bytes(&r.digits[0])))
		}
	default:
		r.failf("unknown hash template form %d", form)
	}
	return fields
}

func (r *Reader) plainTemplateHash(sink Sink, fields template) {
	for _, field := range fields {
		r.field(sink, field, r.string(), 0)
	}
}

// packedTemplateHash reads a listpack of the template's number and the values.
func (r *Reader) packedTemplateHash(sink Sink) {
	var fields template
	if r.encoding == encHashTemplatePacked {
		fields = r.ownTemplate()
	}
	p := r.unpack(listpack)
	id := p.integer()
	if r.encoding == encHashTemplatePackedRef {
		fields = r.sharedTemplate(uint64(id))
	}
	for _, field := range fields {
		r.field(sink, field, p.next().bytes(&r.digits[0]), 0)
	}
	p.require(!p.more(), "has more values than its template has fields")
}

// BeginHashWithDeadlines begins a hash in the encoding that [Encoder.TypeWithFieldDeadlines] announces. No field's
// deadline may be before earliest. Each of the n fields is then an [Encoder.FieldDeadline] and two Strings.
func (e *Encoder) BeginHashWithDeadlines(n int, earliest int64) {
	e.earliest = min(max(1, earliest), maxFieldDeadline)
	e.uint64(uint64(e.earliest))
	e.Count(n)
}

// TypeWithFieldDeadlines stands in for [Encoder.Type] for a hash in which some field has a deadline. It needs
// [FieldDeadlinesVersion].
func (e *Encoder) TypeWithFieldDeadlines() { e.Buf = append(e.Buf, encHashTTL) }

// FieldDeadline writes a field's deadline in Unix milliseconds, or 0 for none.
func (e *Encoder) FieldDeadline(deadline int64) {
	if deadline == 0 {
		e.length(0)
		return
	}
	e.length(uint64(min(max(deadline, e.earliest), maxFieldDeadline) - e.earliest + 1))
}
