package table

import (
	"cmp"
	"strings"
)

// absentFeatures names what the commands of Redis that ebb leaves out belong to. A key that ends in a dot is a prefix.
var absentFeatures = func() map[string]string {
	features := map[string]string{}
	for feature, names := range map[string]string{
		"arrays": "arcount ardel ardelrange arget argetrange argrep arinfo arinsert arlastitems arlen armget armset " +
			"arnext arop arring arscan arseek arset",
		"vector sets": "vadd vcard vdim vemb vgetattr vinfo vismember vlinks vrandmember vrange vrem " +
			"vsetattr vsim",
		"idempotent producers":    "xcfgset xidmprecord",
		"bulk import of hashes":   "himport",
		"managed backups":         "backup",
		"modules other than JSON": "bf. cf. cms. ft. _ft. search. tdigest. timeseries. topk. ts.",
	} {
		for name := range strings.FieldsSeq(names) {
			features[name] = feature
		}
	}
	return features
}()

// absentFeature returns the feature that a command which ebb leaves out belongs to, or "".
func absentFeature(name []byte) string {
	if len(name) > maxNameBytes {
		return ""
	}
	lower := strings.ToLower(string(name))
	return cmp.Or(absentFeatures[lower], absentFeatures[lower[:strings.IndexByte(lower, '.')+1]])
}
