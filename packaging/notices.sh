#!/bin/sh
# Usage: packaging/notices.sh FILE
# Writes the licences and notices of Go and of every module that is linked into ebb.
set -eu
out=$(realpath -m "$1")
cd "$(dirname "$0")/.."

format='{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}} {{.Dir}}{{end}}{{end}}'
linux=$(GOOS=linux go list -deps -f "$format" .)
darwin=$(GOOS=darwin go list -deps -f "$format" .)
modules=$(printf '%s\n' "$linux" "$darwin" | sort -u)

mkdir -p "$(dirname "$out")"
echo "ebb includes the following software." >"$out"
printf '%s\n' "Go $(go env GOVERSION) $(go env GOROOT)" "$modules" | while read -r name version dir; do
	printf '\n======== %s %s\n' "$name" "$version"
	# A module may hold code under other licences in its folders. Go's own folders hold its toolchain's.
	depth=4
	[ "$name" != Go ] || depth=1
	files=$(find "$dir/" -maxdepth $depth -type f ! -name '*.go' \
		\( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' -o -iname patents \) | sort)
	if [ -z "$files" ]; then
		echo "$name has no licence file in $dir" >&2
		exit 1
	fi
	printf '%s\n' "$files" | while read -r file; do
		printf '\n-------- %s\n\n' "${file#"$dir/"}"
		cat "$file"
	done
done >>"$out"
