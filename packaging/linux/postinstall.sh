#!/bin/sh
# The service is neither started nor restarted: Redis may hold the port, and a restart empties a cache.
set -e
if [ -d /run/systemd/system ]; then
	systemctl daemon-reload
fi
