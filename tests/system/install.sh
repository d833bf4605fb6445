#!/usr/bin/env bash
# Install from a wheel and from a git URL, and use each outside the checkout. As root, also run
# from a read-only install with a read-only home. Then try the lowest versions that we declare.
set -euo pipefail
checkout=$PWD
scratch=$(mktemp -d)
chmod 755 "$scratch"
trap 'rm -rf "$scratch"' EXIT
python -m build --wheel --outdir "$scratch" . >/dev/null
cp examples/plants.csv "$scratch"
cd "$scratch"
python -m venv venv
pip=(venv/bin/python -m pip --quiet)
export PARALLELDG_CACHE_DIR=$scratch/cache

"${pip[@]}" install --constraint "$checkout/constraints.txt" "git+file://$checkout"
venv/bin/paralleldg sample plants.csv --out from-git
"${pip[@]}" uninstall --yes paralleldg
"${pip[@]}" install --constraint "$checkout/constraints.txt" "$(ls ./*.whl)[workflow]"
venv/bin/paralleldg sample plants.csv --out from-wheel
cmp from-git/edge_probabilities.csv from-wheel/edge_probabilities.csv
venv/bin/paralleldg study supplement_seven_vertices --quiet all
test -s results/output/supplement_seven_vertices/report.html

if [ "$(id -u)" = 0 ]; then
    mkdir home
    unshare --mount bash -ec '
        for folder in venv home; do mount --bind $folder $folder; mount -o remount,bind,ro $folder; done
        env -i HOME="$PWD/home" TMPDIR="$PWD" venv/bin/paralleldg sample plants.csv --out read-only'
    cmp from-wheel/edge_probabilities.csv read-only/edge_probabilities.csv
fi

# Each library that pyproject.toml names is at its lower bound, and theirs are at their newest.
"${pip[@]}" install uv
venv/bin/uv venv --quiet --python venv/bin/python lowest
install=(venv/bin/uv pip install --quiet --python lowest/bin/python)
"${install[@]}" --resolution lowest-direct -r "$checkout/pyproject.toml" --extra formats --extra slurm
"${install[@]}" --no-deps ./*.whl
rm -r results .snakemake
lowest/bin/paralleldg study supplement_seven_vertices --quiet all
test -s results/output/supplement_seven_vertices/report.html
"${install[@]}" hypothesis odfpy openpyxl polars pytest xlwt
cd "$checkout"
"$scratch/lowest/bin/pytest" -q tests/cli tests/jit tests/report tests/tables
echo "Every install works."
