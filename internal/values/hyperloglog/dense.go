package hyperloglog

// Dense registers are packed from the lowest bit of each byte up, so four fill three bytes.
const (
	registerBits = 6
	registerMask = 1<<registerBits - 1
)

// group returns the three bytes that hold a register, as a slice and as a number.
func (s Sketch) group(index int) (bytes []byte, packed uint32) {
	bytes = s[headerBytes+index/4*3:][:3]
	return bytes, uint32(bytes[0]) | uint32(bytes[1])<<8 | uint32(bytes[2])<<16
}

func (s Sketch) register(index int) uint8 {
	_, packed := s.group(index)
	return uint8(packed >> (index % 4 * registerBits) & registerMask)
}

func (s Sketch) setRegister(index int, value uint8) {
	bytes, packed := s.group(index)
	shift := index % 4 * registerBits
	packed = packed&^(registerMask<<shift) | uint32(value)<<shift
	bytes[0], bytes[1], bytes[2] = byte(packed), byte(packed>>8), byte(packed>>16)
}

func (r *Registers) mergeDense(s Sketch) {
	for first := 0; first < registerCount; first += 4 {
		_, packed := s.group(first)
		for index := first; index < first+4; index++ {
			r[index] = max(r[index], uint8(packed&registerMask))
			packed >>= registerBits
		}
	}
}

// MakeDense converts a sparse sketch, appending to its bytes.
func (s *Sketch) MakeDense() error {
	if s.IsDense() {
		return nil
	}
	var registers Registers
	if err := registers.mergeSparse(*s); err != nil {
		return err
	}
	*s = append((*s)[:headerBytes], make([]byte, DenseBytes-headerBytes)...)
	(*s)[encodingAt] = denseEncoding
	for index, value := range &registers {
		if value != 0 {
			s.setRegister(index, value)
		}
	}
	return nil
}
