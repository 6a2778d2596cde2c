package sandbox

import "strings"

func (c Call) checkSize(size int) {
	if size > c.Machine.maxStringBytes {
		c.Fail("string longer than the limit of %d bytes", c.Machine.maxStringBytes)
	}
}

// Buffer builds a string, and fails its call at the machine's limit or on an interrupt.
type Buffer struct {
	call Call
	text strings.Builder
}

// NewBuffer returns an empty buffer.
func (c Call) NewBuffer() *Buffer { return &Buffer{call: c} }

func (b *Buffer) reserve(size int) {
	b.call.CheckInterrupt()
	b.call.checkSize(b.text.Len() + size)
	b.text.Grow(size)
}

// Add appends text.
func (b *Buffer) Add(text string) {
	b.reserve(len(text))
	b.text.WriteString(text)
}

// AddBytes appends bytes.
func (b *Buffer) AddBytes(text ...byte) {
	b.reserve(len(text))
	b.text.Write(text)
}

// Len returns the number of bytes so far.
func (b *Buffer) Len() int { return b.text.Len() }

// Return pushes the string as the call's result.
func (b *Buffer) Return() int { return b.call.ReturnString(b.text.String()) }
