package config

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strings"

	"ebb/internal/host/machine"
)

// units follows Redis: a bare k, m or g is a power of 1000, and kb, mb or gb a power of 1024.
var units = map[string]int64{
	"": 1, "b": 1,
	"k": 1e3, "kb": 1 << 10, "ki": 1 << 10, "kib": 1 << 10,
	"m": 1e6, "mb": 1 << 20, "mi": 1 << 20, "mib": 1 << 20,
	"g": 1e9, "gb": 1 << 30, "gi": 1 << 30, "gib": 1 << 30,
	"t": 1e12, "tb": 1 << 40, "ti": 1 << 40, "tib": 1 << 40,
}

// A fraction has one or two digits, because "1.024 MB" is 1024 MB to half the world.
var sizePattern = regexp.MustCompile(`^(\d{1,20}(?:_\d{1,20}){0,9})(\.\d{1,2})?\p{Zs}*([a-zA-Z]{0,3})$`)

var errNotSize = errors.New("argument must be a memory value")

func parseSize(text string) (int64, error) {
	match := sizePattern.FindStringSubmatch(text)
	if match == nil {
		return 0, errNotSize
	}
	whole, fraction, unit := strings.ReplaceAll(match[1], "_", ""), match[2], units[strings.ToLower(match[3])]
	amount, ok := new(big.Rat).SetString(whole + fraction)
	if !ok || unit == 0 || unit == 1 && fraction != "" {
		return 0, errNotSize
	}
	amount.Mul(amount, big.NewRat(unit, 1))
	bytes := new(big.Int).Quo(amount.Num(), amount.Denom())
	if !bytes.IsInt64() {
		return 0, errNotSize
	}
	return bytes.Int64(), nil
}

// FormatSize writes a size with the largest unit that divides it.
func FormatSize(n int64) string {
	for _, unit := range []string{"gb", "mb", "kb"} {
		if n > 0 && n%units[unit] == 0 {
			return formatInteger(n/units[unit]) + unit
		}
	}
	return formatInteger(n)
}

func size[T int | int64](low int64, at field[T]) kind {
	return newKind(ShapeSize, at, func(text string) (T, error) {
		n, err := parseSize(text)
		if err != nil {
			return 0, err
		}
		return T(n), checkRange(n, low, math.MaxInt64)
	}, formatInteger)
}

func parseShare(text string) (Share, error) {
	errNotShare := errors.New("argument must be a memory or percent value")
	digits, isPercent := strings.CutSuffix(text, "%")
	if !isPercent {
		n, err := parseSize(text)
		if err != nil {
			return Share{}, errNotShare
		}
		return Share{Bytes: n}, nil
	}
	percent, err := parseInteger(strings.TrimSpace(digits), 0, math.MaxInt64)
	if err != nil {
		return Share{}, errNotShare
	}
	if percent > 100 {
		return Share{}, errors.New("percentage argument must be less or equal to 100")
	}
	return Share{Percent: int(percent)}, nil
}

func share(at field[Share]) kind {
	return newKind(ShapeSize, at, parseShare, func(s Share) string {
		if s.Percent > 0 {
			return formatInteger(s.Percent) + "%"
		}
		return formatInteger(s.Bytes)
	})
}

// sizeOrShareOfMachine turns a percentage into bytes when it is set.
func sizeOrShareOfMachine(at field[int64]) kind {
	return newKind(ShapeSize, at, func(text string) (int64, error) {
		if !strings.HasSuffix(text, "%") {
			return parseSize(text)
		}
		share, err := parseShare(text)
		if err != nil {
			return 0, err
		}
		whole, err := machine.Memory()
		if err != nil {
			return 0, fmt.Errorf("the machine's memory is unknown: %w", err)
		}
		return share.Of(whole), nil
	}, formatInteger)
}

// MachineMemory returns the memory that a percentage in maxmemory refers to.
func MachineMemory() (int64, error) { return machine.Memory() }
