#!/usr/bin/env bash
# Unpacks Debian 13's source of MicroPython into the folder $1. It needs apt, but not root, and
# leaves the system's package lists alone.
set -euo pipefail
folder=$(realpath -m "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
mkdir -p lists/partial cache source

# The mirror that this machine's apt uses for Debian.
mirror=${DEBIAN_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)}
[[ $mirror ]] || { echo "run apt-get update, or name a mirror in DEBIAN_MIRROR" >&2; exit 1; }
keyring=/usr/share/keyrings/debian-archive-keyring.gpg
echo "deb-src [signed-by=$keyring] $mirror trixie main" >sources.list
apt=(apt-get -qq -o "Dir::Etc::SourceList=$work/sources.list" -o Dir::Etc::SourceParts=-
    -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work/cache"
    -o "APT::Sandbox::User=$(id -un)")
"${apt[@]}" update
"${apt[@]}" source --download-only micropython
tar -xf micropython_*.orig.tar.* -C source --strip-components=1
mkdir -p "$(dirname "$folder")"
mv -T source "$folder"
