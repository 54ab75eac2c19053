#!/bin/sh
# Usage: packaging/docker/assemble.sh DIR
# Fills DIR with what the image has in /usr/local.
set -eu
out=$(realpath -m "$1")
cd "$(dirname "$0")/../.."

# As in Redis's official image, a published port works without any setting.
defaults="-X 'ebb/internal/config.defaultBind=* -::*' -X ebb/internal/config.defaultProtectedMode=no"
CGO_ENABLED=0 GOOS=linux go build -trimpath -ldflags "-s -w $defaults" -o "$out/bin/ebb" .
ln -sf ebb "$out/bin/redis-server"
ln -sf ebb "$out/bin/valkey-server"
install -m 755 packaging/docker/ebb-entrypoint packaging/docker/ebb-health-check "$out/bin/"
packaging/notices.sh "$out/share/doc/ebb/THIRD-PARTY-NOTICES"
