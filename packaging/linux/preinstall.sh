#!/bin/sh
# The user must exist before the files that it owns are unpacked.
set -e
getent group ebb >/dev/null || groupadd --system ebb
getent passwd ebb >/dev/null || useradd --system --gid ebb --home-dir /var/lib/ebb --shell /usr/sbin/nologin ebb
