#!/usr/bin/env bash
# Gathers the licence texts of all that is linked into atmsim, for the GOOS and GOARCH that are set.
#   scripts/licenses.sh FOLDER     which gets a folder for each module, one for Go, and an index
set -euo pipefail
repo=$(cd "$(dirname "$0")/.." && pwd)
out=${1:?usage: $0 FOLDER}
shopt -s nullglob nocaseglob

# keep MODULE ROOT FILE... copies files or folders from under a module's root.
keep() {
	local file copy
	for file in "${@:3}"; do
		copy=$out/$1${file#"$2"}
		[[ $file == *.go || -e $copy ]] && continue
		mkdir -p "${copy%/*}"
		cp -R "$file" "$copy"
		chmod -R u+w "$copy" # the module cache is read-only
	done
}

packages=$(CGO_ENABLED=0 go -C "$repo" list -deps -f \
	'{{if .Standard}}go|{{context.GOROOT}}|{{.Dir}}{{else if not .Module.Main}}{{.Module.Path}}|{{.Module.Dir}}|{{.Dir}}{{end}}' ./cmd/atmsim)
while IFS='|' read -r module root folder; do
	# The Go fonts have their own copyright, in a file that no pattern would find.
	[[ $folder != */font/gofont/* ]] || keep "$module" "$root" "$root/font/gofont/ttfs/README"
	# A package may carry the licence of code that it took in, so look from there up to the root.
	while [[ $folder == "$root"* ]]; do
		keep "$module" "$root" "$folder"/{*licen[cs]e*,copying*,notice*,patents*,authors*}
		folder=${folder%/*}
	done
	found=("$out/$module"/{licen[cs]e*,copying*})
	((${#found[@]})) || { echo "no licence found for $module in $root" >&2; exit 1; }
done <<<"$packages"

{
	echo "atmsim is linked with the following, some of which hold fonts. Their licences are in the folders of these names."
	echo "None of them is a licence for atmsim itself."
	echo
	echo "go $(go -C "$repo" env GOVERSION)"
	CGO_ENABLED=0 go -C "$repo" list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}{{end}}{{end}}' ./cmd/atmsim | sort -u
	if [ -d "$out/github.com/golang/freetype" ]; then # of its two licences this one is taken, and it asks for the credit
		echo
		echo "This software is based in part on the work of the FreeType Team, and uses it under the FreeType License."
	fi
} >"$out/README.txt"
