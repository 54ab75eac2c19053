#!/usr/bin/env bash
# Usage: packaging/check.sh
# Builds the .deb and the image's files, and runs redis-benchmark against each, outside the checkout.
# It installs nothing. It needs nfpm, dpkg-deb and redis-tools.
set -euo pipefail
cd "$(dirname "$0")/.."

root=$(mktemp -d)
server=
trap '[ -z "$server" ] || kill "$server"; rm -rf "$root"' EXIT
socket=$root/ebb.sock
listen=(--port 0 --unixsocket "$socket")

# await COMMAND... repeats a command until it succeeds, for up to 30 s.
await() {
	for _ in {1..300}; do
		! "$@" >/dev/null 2>&1 || return 0
		sleep 0.1
	done
	"$@"
}

expect() {
	local want=$1 got
	shift
	got=$(redis-cli -s "$socket" "$@" | tail -n 1)
	[ "$got" = "$want" ] || { echo "$*: got '$got', want '$want'" >&2; return 1; }
}

benchmark_and_stop() {
	redis-benchmark -s "$socket" --csv -n 5000 -t set,get,incr
	expect 5000 get counter:__rand_int__
	kill "$server"
	wait "$server"
	server=
	test -s dump.rdb
}

dpkg-deb --extract "$(packaging/package.sh deb)" "$root/deb"
packaging/docker/assemble.sh "$root/image"
grep -q 'panjf2000/gnet' "$root/deb/usr/share/doc/ebb/THIRD-PARTY-NOTICES"

echo "The .deb, started with its unit's command:"
mkdir "$root/deb-data" && cd "$root/deb-data"
read -ra command < <(sed -n "/^ExecStart=/{s|[= ]/| $root/deb/|g; s|^ExecStart||; p}" \
	"$root/deb/usr/lib/systemd/system/ebb.service")
"${command[@]}" "${listen[@]}" &
server=$!
await "${command[@]}" "${listen[@]}" --health-check
expect yes config get protected-mode
benchmark_and_stop

echo "The image's files, started with the arguments of Redis's image:"
mkdir "$root/image-data" && cd "$root/image-data"
PATH=$root/image/bin:$PATH
ebb-entrypoint redis-server "${listen[@]}" --save 60 1 --requirepass '' &
server=$!
await test -S "$socket"
await ebb-health-check "$server"
expect '* -::*' config get bind
benchmark_and_stop
