package loader

import (
	"fmt"
	"strings"

	"ebb/internal/config"
)

func unknownSetting(name string, from source) error {
	nearest := nearestName(config.Fold(name))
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
	for _, s := range config.Table {
		consider(s.Name)
		if s.OlderName != "" {
			consider(s.OlderName)
		}
	}
	consider(config.EvictionPolicy)
	for _, f := range config.FixedSettings {
		consider(f.Name)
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
