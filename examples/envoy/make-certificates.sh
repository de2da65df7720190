#!/bin/sh
# Writes a throw-away CA, and certificates for Envoy and for one client, into the current folder.
set -eu

certificate() {
  name=$1
  shift
  openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 7 \
    -subj "/CN=$name" -keyout "$name.key" -out "$name.crt" "$@"
}

signed() {
  certificate "$1" -CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE -addext "subjectAltName=$2"
}

certificate ca
signed server IP:127.0.0.1
signed web URI:spiffe://cluster.local/ns/shop/sa/web
