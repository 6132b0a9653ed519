#!/usr/bin/env bash
# Builds static release archives and their checksums.
#   scripts/release.sh [VERSION [FOLDER]]     defaults: git describe, and dist/
# TARGETS, such as "linux/amd64", builds only those. Needs Go, tar and zip.
set -euo pipefail
repo=$(cd "$(dirname "$0")/.." && pwd)
version=${1:-$(git -C "$repo" describe --tags --always --dirty)}
[[ $version =~ ^[A-Za-z0-9._+-]+$ ]] || { echo "version '$version': use only letters, digits and . _ + -" >&2; exit 2; }
mkdir -p "${2:-$repo/dist}"
dist=$(cd "${2:-$repo/dist}" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

archives=()
for target in ${TARGETS:-linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64}; do
	os=${target%/*} arch=${target#*/}
	name=atmsim_${version}_${os}_$arch
	mkdir "$work/$name"
	CGO_ENABLED=0 GOOS=$os GOARCH=$arch go -C "$repo" build -trimpath \
		-ldflags "-s -w -X main.release=$version" -o "$work/$name/" ./cmd/atmsim
	GOOS=$os GOARCH=$arch "$repo/scripts/licenses.sh" "$work/$name/third-party-licenses"
	for module in $(go version -m "$work/$name"/atmsim* | awk '$1 == "dep" { print $2 }'); do
		[ -d "$work/$name/third-party-licenses/$module" ] || { echo "$name links $module, but lacks its licence" >&2; exit 1; }
	done
	cp -R "$repo/README.md" "$repo/docs" "$work/$name/"
	find "$work/$name/docs" -name '*.go' -delete
	if [ "$os" = windows ]; then
		archives+=("$name.zip")
		rm -f "$dist/$name.zip"
		(cd "$work" && zip -qr "$dist/$name.zip" "$name")
	else
		archives+=("$name.tar.gz")
		tar -C "$work" -czf "$dist/$name.tar.gz" "$name"
	fi
	echo "$dist/${archives[${#archives[@]}-1]}"
done

checksum=(sha256sum)
command -v sha256sum >/dev/null || checksum=(shasum -a 256)
(cd "$dist" && "${checksum[@]}" "${archives[@]}" >SHA256SUMS)
