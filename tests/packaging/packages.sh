#!/usr/bin/env bash
# Builds a clone of the last commit. Then, with the clone deleted, tries its plain install, and its
# Debian packages in a minimal root. Needs root.
# shellcheck source=tests/packaging/debian_root.sh
source "$(dirname "$0")/debian_root.sh"
config=/etc/oneseek/oneseekd.conf

apt_inside() { quietly inside apt-get -y --no-install-recommends "$@"; }

# Runs the unit's command as the unit's user.
start_service() {
  local unit=$debian/usr/lib/systemd/system/oneseek.service user command
  user=$(sed -n 's/^User=//p' "$unit")
  read -ra command <<<"$(sed -n 's/^ExecStart=//p' "$unit")"
  start_daemon chroot --userspec="$user:$user" "$debian" "${command[@]}" --listen 127.0.0.1:0
  prints "$(inside id -u oneseek)" stat -c %u "/proc/$daemon"
}

git clone -q "file://$root" "$scratch/clone"
quietly "$scratch/clone/dev" package
quietly cmake --install "$scratch/clone/build" --prefix "$scratch/plain"
mv "$scratch/clone/build/packages" "$scratch/packages"
rm -rf "$scratch/clone"

start_daemon "$scratch/plain/bin/oneseekd" --dir "$scratch/data" --listen 127.0.0.1:0
"$scratch/plain/bin/oneseek" -s "$address" set colour blue
prints blue "$scratch/plain/bin/oneseek" -s "$address" get colour
stop_daemon
passed "a plain install works without its clone"

make_debian_root "$DEBIAN_ROOT"
cp "$scratch"/packages/oneseek_*.deb "$debian/tmp/oneseek.deb"
cp "$scratch"/packages/liboneseek-dev_*.deb "$debian/tmp/liboneseek-dev.deb"
apt_inside update
apt_inside install /tmp/oneseek.deb
start_service
inside oneseek -s "$address" set colour blue
prints blue inside oneseek -s "$address" get colour
stop_daemon
prints 'oneseek 700' inside stat -c '%U %a' /var/lib/oneseek
[[ -L $debian/etc/systemd/system/multi-user.target.wants/oneseek.service ]] ||
  fail "the service is not enabled"
for file in bash-completion/completions/oneseek zsh/vendor-completions/_oneseek \
  fish/vendor_completions.d/oneseek.fish oneseek/sharded-failover/haproxy.cfg; do
  [[ -f $debian/usr/share/$file ]] || fail "the package lacks $file"
done
passed "the package installs, and the daemon serves as its own user"

echo 'memory = 64MiB' >>"$debian$config"
apt_inside install --reinstall /tmp/oneseek.deb
apt_inside remove oneseek
prints 'memory = 64MiB' tail -n 1 "$debian$config"
apt_inside purge oneseek
[[ ! -e $debian$config && ! -e $debian/usr/bin/oneseekd ]] || fail "the purge left files"
apt_inside install /tmp/oneseek.deb
start_service
prints blue inside oneseek -s "$address" get colour
passed "an upgrade keeps the config file, and a purge keeps the data"

apt_inside install /tmp/liboneseek-dev.deb systemd man-db g++ pkg-config
prints '' inside sh -c 'systemd-analyze verify oneseek.service 2>&1'
# The scale runs from 0, a unit that can do nothing, to 100.
inside systemd-analyze security --offline=true --threshold=20 oneseek.service | tail -n 1
passed "systemd accepts the unit"

cp -r "$root/tests/packaging/app" "$debian/tmp"
# shellcheck disable=SC2016
inside sh -ec 'cd /tmp/app
  g++ -std=c++20 use_client.cpp $(pkg-config --cflags --libs oneseek) -o use_client
  g++ -std=c++20 use_snapshot.cpp $(pkg-config --cflags --libs oneseek-snapshot) -o use_snapshot'
prints blue inside /tmp/app/use_client "$address" sky
stop_daemon
passed "the development package brings all that a program needs"
