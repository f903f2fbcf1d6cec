#!/usr/bin/env bash
# Installs the package as users do, into a new environment, and runs it away from the checkout.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$1" -m build --outdir "$scratch" "$checkout" >/dev/null
"$1" -m venv "$scratch/venv"
cd "$scratch"
wheel=$(echo ./*.whl)

# With no extra there is no Spark, and a small graph needs none.
venv/bin/pip install --quiet --no-compile "$wheel"
PATH='' venv/bin/spanhop build "$checkout/examples/towns.csv" towns --weight km
[[ $(venv/bin/spanhop query towns Ashby Firle) == 14.5 ]]

# After spanhop compile, a town with one-way streets and large ids compiles nothing.
venv/bin/spanhop compile
awk 'BEGIN { print "u,v,oneway,length"; for (i = 1; i < 2500; i++) for (step = 1; step < 51; step += 49)
  printf "9%010d,9%010d,%s,%.1f\n", i, i + step, i % 7 ? "False" : "True", 1 + i * step % 97 / 10 }' >town.csv
venv/bin/spanhop build town.csv town 2>log
if grep compiling log; then exit 1; fi

if git -C "$checkout" rev-parse HEAD >/dev/null 2>&1; then
  venv/bin/pip install --quiet --force-reinstall --no-deps "git+file://$checkout"
  venv/bin/spanhop verify "$checkout/examples/towns.csv" towns --weight km
fi

venv/bin/pip install --quiet --no-compile "$wheel[spark]" 'pyspark==4.1.*'
venv/bin/spanhop demo index
venv/bin/spanhop query index 1 2
