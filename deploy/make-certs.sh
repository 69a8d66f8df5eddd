#!/bin/sh
# Makes a certificate authority for one cluster, and a certificate for each role, in a new folder:
#   DIR/{scheduler,worker,client}/{ca.crt,tls.crt,tls.key}
# Dask admits any certificate that the authority signed, so the authority's key is thrown away.
set -eu
dir=${1:?usage: make-certs.sh DIR [DAYS]}
days=${2:-365}
key="-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"

# Only the owner can enter DIR. The folders in it are open, for a container's user to read once they are mounted.
mkdir -m 700 "$dir"
cd "$dir"
trap 'rm -f ca.key ca.crt ca.srl request extensions' EXIT
openssl req -x509 $key -days "$days" -subj "/CN=riskgrid authority" -keyout ca.key -out ca.crt
for role in scheduler worker client; do
    mkdir -m 755 $role
    printf 'basicConstraints=CA:FALSE\nextendedKeyUsage=serverAuth,clientAuth\nsubjectAltName=DNS:%s\n' $role >extensions
    openssl req $key -subj "/CN=riskgrid $role" -keyout $role/tls.key -out request
    openssl x509 -req -in request -CA ca.crt -CAkey ca.key -CAcreateserial -days "$days" -extfile extensions \
        -out $role/tls.crt
    cp ca.crt $role/
    chmod 644 $role/*
done
