package config

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The kinds in this file hold several values in one setting.

const (
	maxAddresses   = 16
	maxSavePoints  = 64
	maxPercentiles = 64
)

var hostPattern = regexp.MustCompile(`^[a-zA-Z][a-zA-Z0-9._-]*$`)

var errNotAddresses = errors.New(
	"argument must be IP addresses or host names, without ports and with spaces between them")

func addresses(at field[[]string]) kind {
	return newKind(ShapeList, at, func(text string) ([]string, error) {
		list := strings.Fields(text)
		if len(list) > maxAddresses {
			return nil, fmt.Errorf("there may be at most %d addresses", maxAddresses)
		}
		for _, address := range list {
			host := strings.TrimPrefix(address, "-")
			_, err := netip.ParseAddr(host)
			if err != nil && host != "*" && host != "::*" && !hostPattern.MatchString(host) {
				return nil, errNotAddresses
			}
		}
		return list, nil
	}, func(list []string) string { return strings.Join(list, " ") })
}

func savePoints(at field[[]SavePoint]) kind {
	errInvalid := errors.New("Invalid save parameters")
	return newKind(ShapeList, at, func(text string) ([]SavePoint, error) {
		words := strings.Fields(text)
		if len(words)%2 != 0 || len(words) > 2*maxSavePoints {
			return nil, errInvalid
		}
		var points []SavePoint
		for pair := range slices.Chunk(words, 2) {
			seconds, err1 := parseInteger(pair[0], 1, int64(longest/time.Second))
			changes, err2 := parseInteger(pair[1], 0, math.MaxInt64)
			if err1 != nil || err2 != nil {
				return nil, errInvalid
			}
			points = append(points, SavePoint{After: time.Duration(seconds) * time.Second, Changes: changes})
		}
		return points, nil
	}, func(points []SavePoint) string {
		return joined(points, func(p SavePoint) string { return fmt.Sprintf("%d %d", p.After/time.Second, p.Changes) })
	})
}

func percentiles(at field[[]float64]) kind {
	errInvalid := errors.New("Invalid latency-tracking-info-percentiles parameters")
	return newKind(ShapeList, at, func(text string) ([]float64, error) {
		var list []float64
		for word := range strings.FieldsSeq(text) {
			p, err := strconv.ParseFloat(word, 64)
			if err != nil || math.IsNaN(p) || len(list) == maxPercentiles {
				return nil, errInvalid
			}
			if p < 0 || p > 100 {
				return nil, errors.New("latency-tracking-info-percentiles parameters should sit between [0.0,100.0]")
			}
			list = append(list, p)
		}
		return list, nil
	}, func(list []float64) string {
		return joined(list, func(p float64) string { return strconv.FormatFloat(p, 'f', -1, 64) })
	})
}

func joined[T any](list []T, format func(T) string) string {
	words := make([]string, len(list))
	for i, item := range list {
		words[i] = format(item)
	}
	return strings.Join(words, " ")
}

// eventLetters has the classes in the order in which Redis prints them. The first ten make up "A".
const eventLetters = "g$lshzxetdnKEm"

var eventClasses = [len(eventLetters)]Events{
	EventGeneric, EventString, EventList, EventSet, EventHash, EventZSet, EventExpired, EventEvicted,
	EventStream, EventModule, EventNew, EventKeyspace, EventKeyevent, EventKeyMiss,
}

const eventsA = EventGeneric | EventString | EventList | EventSet | EventHash | EventZSet | EventExpired |
	EventEvicted | EventStream | EventModule

func events(at field[Events]) kind {
	return newKind(ShapeWord, at, func(text string) (set Events, err error) {
		for _, letter := range text {
			if i := strings.IndexRune(eventLetters, letter); i >= 0 {
				set |= eventClasses[i]
			} else if letter == 'A' {
				set |= eventsA
			} else {
				return 0, errors.New("Invalid event class character. Use 'Ag$lshzxeKEtmdn'.")
			}
		}
		return set, nil
	}, func(set Events) string {
		var text []byte
		if set&eventsA == eventsA {
			text, set = append(text, 'A'), set&^eventsA
		}
		for i, class := range eventClasses {
			if set&class != 0 {
				text = append(text, eventLetters[i])
			}
		}
		return string(text)
	})
}

// outputLimits changes only the classes that its text names.
func outputLimits() kind {
	return kind{
		Shape: ShapeList,
		Parse: parseOutputLimits,
		Format: func(s *Settings) string {
			return fmt.Sprintf("normal %s slave %s pubsub %s",
				s.NormalOutputLimit.text(), s.ReplicaOutputLimit.text(), s.PubSubOutputLimit.text())
		},
		copy: copyOutputLimits,
	}
}

func (l OutputLimit) text() string {
	return fmt.Sprintf("%d %d %d", l.Hard, l.Soft, l.SoftFor/time.Second)
}

func copyOutputLimits(dst, src *Settings) {
	dst.NormalOutputLimit = src.NormalOutputLimit
	dst.ReplicaOutputLimit = src.ReplicaOutputLimit
	dst.PubSubOutputLimit = src.PubSubOutputLimit
}

func parseOutputLimits(s *Settings, text string) error {
	words := strings.Fields(text)
	if len(words)%4 != 0 {
		return errors.New("Wrong number of arguments in buffer limit configuration.")
	}
	next := *s
	classes := map[string]*OutputLimit{
		"normal": &next.NormalOutputLimit, "pubsub": &next.PubSubOutputLimit,
		"replica": &next.ReplicaOutputLimit, "slave": &next.ReplicaOutputLimit,
	}
	for group := range slices.Chunk(words, 4) {
		limit := classes[strings.ToLower(group[0])]
		if limit == nil {
			return errors.New("Invalid client class specified in buffer limit configuration.")
		}
		hard, err1 := parseSize(group[1])
		soft, err2 := parseSize(group[2])
		seconds, err3 := parseInteger(group[3], 0, int64(longest/time.Second))
		if errors.Join(err1, err2, err3) != nil {
			return errors.New("Error in hard, soft or soft_seconds setting in buffer limit configuration.")
		}
		*limit = OutputLimit{Hard: hard, Soft: soft, SoftFor: time.Duration(seconds) * time.Second}
	}
	copyOutputLimits(s, &next)
	return nil
}
