#!/usr/bin/env bash
# Build the Dockerfile, then run the command line and the quick study in it with a read-only file
# system and an unknown user. Needs root and buildah. With BASE=debootstrap it makes its own base
# image. BUILD_FLAGS go to `buildah build`.
set -euo pipefail
scratch=$(mktemp -d)
export BUILDAH_ISOLATION=chroot
buildah() { command buildah --root "$scratch/store" --storage-driver vfs "$@"; }
trap 'rm -rf "$scratch"' EXIT

if [ "${BASE:-}" = debootstrap ]; then
    debootstrap --variant=minbase --include=python3-venv bookworm "$scratch/base" ${MIRROR:-} >/dev/null
    rm -f "$scratch"/base/var/cache/apt/archives/*.deb
    empty=$(buildah from scratch)
    buildah add --quiet "$empty" "$scratch/base" /
    buildah commit --quiet --rm "$empty" localhost/paralleldg-base
    BASE=localhost/paralleldg-base
fi
buildah build ${BUILD_FLAGS:-} ${BASE:+--build-arg BASE="$BASE"} -f containers/Dockerfile -t localhost/paralleldg .
buildah images

container=$(buildah from localhost/paralleldg)
root=$(buildah mount "$container")
mapfile -t variables < <(buildah inspect --format '{{range .OCIv1.Config.Env}}{{println .}}{{end}}' "$container" | grep .)
install -d -m 777 "$scratch/study" "$scratch/tmp"
cp examples/plants.csv "$scratch/study"

unshare --mount bash -euo pipefail -s "$root" "$scratch" "${variables[@]}" <<'INSIDE'
root=$1 scratch=$2
shift 2
mount --bind "$root" "$root"
mount -o remount,bind,ro "$root"
mount --bind "$scratch/study" "$root/study"
mount --bind "$scratch/tmp" "$root/tmp"
mount --rbind /dev "$root/dev"
mount -t proc proc "$root/proc"
"$(command -v chroot)" --userspec=54321:54321 "$root" /usr/bin/env -i -C /study HOME=/nonexistent "$@" \
    bash -ec 'paralleldg sample plants.csv --out plants 2>sample.log; paralleldg study quick --quiet all' </dev/null
INSIDE

if grep -rq Compiling "$scratch/study/sample.log" "$scratch/study/results/logs"; then
    echo "The image compiled a sampler that it should have held." >&2
    exit 1
fi
python tests/support/tables.py results/output/quick "$scratch/study/results/output/quick"
