#!/bin/sh
# A query, a sync and a signed UMM, against the sandbox. The argument is a folder to work in.
set -eu
sheet="$(cd "$(dirname "$0")" && pwd)/sheets/umm-gas.csv"
cd "$1"

printf '\n== Start the MIBGAS sandbox\n'
xmltools sandbox mibgas --dir sandbox &
sandbox=$!
trap 'kill $sandbox; wait' EXIT
until [ -e sandbox/xmltools.toml ]; do kill -0 $sandbox && sleep 0.2 || exit 1; done

show() {
    printf '\n== %s\n' "$1"
    shift
    echo "xmltools mibgas --env sandbox $*"
    xmltools --config sandbox/xmltools.toml mibgas --env sandbox "$@"
}
show "Run a query" query 3101 FechaSesion=2026-07-01
show "Fetch the files that are new" sync --once -o files
show "Sign and publish two UMMs" umm submit "$sheet"
