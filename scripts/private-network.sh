#!/bin/sh
# Runs a command in a network namespace of its own, where multicast and broadcast reach nobody else.
#   knx0  192.168.77.1/24, fd77::1/64   has the multicast route
#   knx1  192.168.78.1/24               a second network, for tests that choose an interface
set -eu
PATH=$PATH:/usr/sbin:/sbin

if [ "$1" != --inside ]; then
  if [ "$(id -u)" = 0 ]; then exec unshare -n "$0" --inside "$@"; fi
  exec unshare -rn "$0" --inside "$@"
fi
shift

# Link-local IPv6 addresses are usable at once without duplicate address detection.
{ echo 0 >/proc/sys/net/ipv6/conf/default/accept_dad; } 2>/dev/null || true
ip -batch - <<SETUP
link set lo up
link add knx0 type veth peer name end0
link add knx1 type veth peer name end1
address add 192.168.77.1/24 brd + dev knx0
address add fd77::1/64 dev knx0 nodad
address add 192.168.78.1/24 brd + dev knx1
link set end0 up
link set end1 up
link set knx0 up
link set knx1 up
route add 224.0.0.0/4 dev knx0
SETUP
export KNXWIRE_PRIVATE_NETWORK=1
exec "$@"
