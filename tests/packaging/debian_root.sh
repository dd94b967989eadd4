# shellcheck shell=bash
# A minimal Debian root in the scratch folder, and commands that run in it.
# shellcheck source=tests/packaging/checks.sh
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"
debian=$scratch/debian

# make_debian_root CACHE [SUITE]: the cache stays untouched for the next run.
make_debian_root() {
  "$root/docker/debian-base.sh" "$@"
  cp -a "$1" "$debian"
}

# exec_inside COMMAND...: the command takes this shell's process, so start_daemon can signal it. The
# mounts end with it.
exec_inside() {
  # shellcheck disable=SC2016
  exec unshare --mount sh -c 'mount -t proc proc "$0/proc" && exec chroot "$0" "$@"' "$debian" \
    env -i PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive "$@"
}

inside() { (exec_inside "$@"); }
