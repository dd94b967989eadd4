#!/usr/bin/env bash
# usage: debian-base.sh FOLDER [SUITE]
# Makes a minimal Debian root in FOLDER, unless it is there. The mirror is the one that this
# machine's apt uses, so it works where no image registry can be reached. Needs root.
set -euo pipefail
folder=${1:?usage: debian-base.sh FOLDER [SUITE]}
suite=${2:-bookworm}

[[ -e $folder/etc/debian_version ]] && exit
if [[ -e $folder ]]; then
  echo "debian-base: $folder exists and is not a Debian root; choose another folder" >&2
  exit 1
fi

# shellcheck disable=SC2016  # apt expands the field.
mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' \
  "Release: $(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)" 'Component: main' | sed -n 1p)

# An interrupted run must not leave something that looks finished.
rm -rf --one-file-system "$folder.partial"
unshare --mount debootstrap --variant=minbase "$suite" "$folder.partial" ${mirror:+"$mirror"} >&2
rm -rf "$folder.partial"/var/cache/apt/archives/*.deb "$folder.partial"/var/cache/apt/*.bin \
  "$folder.partial"/var/lib/apt/lists/*_*
mv "$folder.partial" "$folder"
