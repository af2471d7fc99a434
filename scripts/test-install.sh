#!/usr/bin/env bash
# Installs the package outside the checkout, from a tarball and from git, and runs the demo from each.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Run on the machine's own Node, as a user would, and not on the one that npm scripts get.
PATH=$(tr ':' '\n' <<<"$PATH" | grep -v 'node_modules' | paste -sd:)
unset "${!npm_@}"

tarball=$scratch/$(cd "$root" && npm pack --silent --pack-destination "$scratch" | tail -n 1)
for source in "$tarball" "git+file://$root"; do
  cd "$(mktemp -d "$scratch/app-XXXX")"
  npm init -y >/dev/null
  npm install --loglevel=error "$source"
  npx --no muster demo --once | tail -n 1
  echo "The demo ran on Node $(node --version), installed from $source."
done

cd "$(mktemp -d "$scratch/client-XXXX")"
npm init -y >/dev/null
npm install --loglevel=error "./$(npm pack --silent "$root/client" | tail -n 1)"
cp "$root/scripts/try-client.mjs" .
node try-client.mjs
