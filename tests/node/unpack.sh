#!/bin/sh
# Unpacks Grafana's packages without their hundreds of dependencies: grafana.mjs needs a file or two of each.
set -eu
for package; do
  folder="node_modules/.grafana/${package%@*}"
  mkdir -p "$folder"
  archive=$(npm pack --silent --pack-destination "$folder" "@grafana/$package")
  tar --extract --gzip --strip-components 1 --directory "$folder" --file "$folder/$archive"
done
