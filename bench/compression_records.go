package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"

	"ebb/internal/testkit/launch"
)

// With fewer records than this, a dictionary would hold a good part of them whole.
const minRecords = 10_000

// loadRecords returns real values in a fixed random order: the lines of a file, or without one the records in this
// machine's lists of Debian packages, each as a JSON object.
func loadRecords(path string) ([]string, error) {
	var records []string
	source := path
	if path != "" {
		text, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		records = strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	} else {
		source = "apt-cache dumpavail"
		text, err := launch.Command(strings.Fields(source)...).Output()
		if err != nil {
			return nil, fmt.Errorf("%s: %w (-records names a file of values instead)", source, err)
		}
		records = packageRecords(string(text))
	}
	if len(records) < minRecords {
		return nil, fmt.Errorf("%s gives %d values, and a fair measurement needs %d (apt-get update fetches the lists)",
			source, len(records), minRecords)
	}
	rand.New(rand.NewPCG(1, 1)).
		Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
	return records, nil
}

// packageRecords turns each paragraph of a Debian control file into a JSON object.
func packageRecords(text string) (records []string) {
	var object strings.Builder
	encoder := json.NewEncoder(&object)
	encoder.SetEscapeHTML(false)
	for paragraph := range strings.SplitSeq(text, "\n\n") {
		fields := map[string]string{}
		for line := range strings.Lines(strings.ReplaceAll(paragraph, "\n ", " ")) {
			if name, content, found := strings.Cut(line, ":"); found {
				fields[name] = strings.TrimSpace(content)
			}
		}
		object.Reset()
		if len(fields) > 0 && encoder.Encode(fields) == nil {
			records = append(records, strings.TrimSpace(object.String()))
		}
	}
	return records
}
