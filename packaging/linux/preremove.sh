#!/bin/sh
# dpkg says "remove" and rpm says "0" when this is not an upgrade. The data and the user stay.
set -e
if [ -d /run/systemd/system ] && { [ "$1" = remove ] || [ "$1" = 0 ]; }; then
	systemctl disable --now ebb.service
fi
