#!/bin/sh
# Usage: [GOARCH=arm64] packaging/package.sh deb|rpm
# Builds one package in dist/ with nfpm, from the description in goreleaser.yaml, and prints its name.
set -eu
format=${1:?usage: packaging/package.sh deb|rpm}
cd "$(dirname "$0")/.."

arch=$(go env GOARCH)
version=$(git describe --tags --match 'v*' 2>/dev/null || echo 0.0.0-devel)
package=dist/ebb_${version#v}_$arch.$format

CGO_ENABLED=0 GOOS=linux go build -trimpath -ldflags '-s -w' -o "dist/ebb-$arch" .
packaging/notices.sh dist/THIRD-PARTY-NOTICES
{
	printf 'name: ebb\narch: %s\nversion: %s\n' "$arch" "$version"
	sed -e '1,/# package.sh gives/d' -e 's/^    //' -e 's/dependencies:/depends:/' packaging/goreleaser.yaml
	printf '  - src: dist/ebb-%s\n    dst: /usr/bin/ebb\n' "$arch"
} >dist/nfpm.yaml
nfpm package --config dist/nfpm.yaml --packager "$format" --target "$package" >&2
echo "$package"
