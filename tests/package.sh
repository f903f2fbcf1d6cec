#!/usr/bin/env bash
# Installs the package as users do, into a new environment with the oldest pyspark, and runs the demo.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$1" -m build --outdir "$scratch" "$checkout" >/dev/null
"$1" -m venv "$scratch/venv"
cd "$scratch"
venv/bin/pip install --quiet --no-compile ./*.whl 'pyspark==4.1.0'
venv/bin/spanhop demo index
venv/bin/spanhop query index 1 2

if git -C "$checkout" rev-parse HEAD >/dev/null 2>&1; then
  venv/bin/pip install --quiet --force-reinstall --no-deps "git+file://$checkout"
  venv/bin/spanhop demo
fi
