package config

import (
	"fmt"
	"strings"
)

// Two more names, which CONFIG GET answers to but does not list.
const (
	maxMemoryInMiB = "maxmemory-mb"
	evictionPolicy = "eviction-policy"
)

// settings is the table without its sections. settingNamed finds a row by any of its names, folded.
var settings, settingNamed = indexTable()

func indexTable() (all []*setting, named map[string]*setting) {
	named = map[string]*setting{}
	for _, section := range table {
		for _, s := range section.settings {
			all = append(all, s)
			named[s.name] = s
			if s.older != "" {
				named[s.older] = s
			}
		}
	}
	named[maxMemoryInMiB] = named["maxmemory"]
	named[evictionPolicy] = named["maxmemory-policy"]
	return all, named
}

// fold gives the table's spelling of a name, which people write in any case and with dashes or underscores.
func fold(name string) string {
	return strings.ReplaceAll(strings.ToLower(name), "_", "-")
}

func unknownSetting(name string, from source) error {
	nearest := nearestName(fold(name))
	if from == fromEnvironment {
		name = envPrefix + name
	}
	if nearest == "" {
		return fmt.Errorf("unknown setting %.60q (ebb --help lists the settings)", name)
	}
	if from == fromEnvironment {
		nearest = envPrefix + strings.ToUpper(strings.ReplaceAll(nearest, "-", "_"))
	}
	return fmt.Errorf("unknown setting %.60q (did you mean %q?)", name, nearest)
}

// nearestName returns the name that a misspelt one most likely stands for, or "" if none is close.
func nearestName(name string) (nearest string) {
	const longerThanAnyName = 64
	if len(name) > longerThanAnyName {
		return ""
	}
	least := max(2, len(name)/3) + 1
	consider := func(candidate string) {
		if d := editDistance(name, candidate); d < least {
			nearest, least = candidate, d
		}
	}
	for _, s := range settings {
		consider(s.name)
		if s.older != "" {
			consider(s.older)
		}
	}
	consider(evictionPolicy)
	for _, f := range foreigners {
		consider(f.name)
	}
	return nearest
}

// editDistance is Levenshtein's.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			replace := diagonal
			if a[i] != b[j] {
				replace++
			}
			diagonal = row[j+1]
			row[j+1] = min(replace, row[j]+1, diagonal+1)
		}
	}
	return row[len(b)]
}
