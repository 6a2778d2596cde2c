#!/usr/bin/env bash
# Builds an archive for each target, a .deb for each Linux one, and their checksums: dist.sh FOLDER [OS/ARCH ...]
set -euo pipefail
umask 022
mkdir -p "$1"
out=$(cd "$1" && pwd)
shift
[ $# -gt 0 ] || set -- linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

# A release names its commit, whatever GOFLAGS says.
git rev-parse HEAD >/dev/null 2>&1 && has_commit=true || has_commit=false

# build OS ARCH FILE
build() { CGO_ENABLED=0 GOOS=$1 GOARCH=$2 go build -buildvcs=$has_commit -trimpath -ldflags='-s -w' -o "$3" ./cmd/baton; }

# What all targets share. The version and the completions come from a binary that runs here.
build "$(go env GOHOSTOS)" "$(go env GOHOSTARCH)" "$work/baton"
version=$("$work/baton" version | sed 's/^baton \([0-9.]*\).*/\1/')
shared=$work/shared
mkdir -p "$shared/completions" "$shared/packaging"
cp -R README.md docs "$shared"
cp -R packaging/systemd packaging/*.conf "$shared/packaging"
for shell in bash zsh fish; do "$work/baton" completion $shell >"$shared/completions/baton.$shell"; done

# deb FOLDER ARCH FILE
deb() {
  local root=$1.root
  install -D "$1/baton" "$root/usr/bin/baton"
  install -D -m 644 -t "$root/etc/baton" packaging/*.conf
  install -D -m 644 -t "$root/usr/lib/systemd/system" packaging/systemd/*
  install -D -m 644 "$1/completions/baton.bash" "$root/usr/share/bash-completion/completions/baton"
  install -D -m 644 "$1/completions/baton.zsh" "$root/usr/share/zsh/vendor-completions/_baton"
  install -D -m 644 "$1/completions/baton.fish" "$root/usr/share/fish/vendor_completions.d/baton.fish"
  install -D -m 644 -t "$root/usr/share/doc/baton" README.md
  cp -R docs "$root/usr/share/doc/baton"
  install -D -t "$root/DEBIAN" packaging/deb/postinst packaging/deb/prerm
  install -m 644 -t "$root/DEBIAN" packaging/deb/conffiles
  sed "s/@VERSION@/$version/; s/@ARCH@/$2/; s/@SIZE@/$(du -sk "$root" | cut -f1)/" packaging/deb/control >"$root/DEBIAN/control"
  dpkg-deb --root-owner-group -Zgzip --build "$root" "$3" >/dev/null
}

# Whoever unpacks as root must not hand the binary to the builder's user id.
owner=(--uid 0 --gid 0)
[[ $(tar --version) != *GNU* ]] || owner=(--owner 0 --group 0)

made=()
for target; do
  os=${target%/*} arch=${target#*/}
  name=baton-$version-$os-$arch
  cp -R "$shared" "$work/$name"
  build "$os" "$arch" "$work/$name/baton"
  tar "${owner[@]}" -czf "$out/$name.tar.gz" -C "$work" "$name"
  made+=("$name.tar.gz")
  [ "$os" = linux ] || continue
  if [ "$(uname)" = Linux ] && command -v dpkg-deb >/dev/null; then
    deb "$work/$name" "$arch" "$out/baton_${version}_$arch.deb"
    made+=("baton_${version}_$arch.deb")
  else
    echo "no .deb for $arch: that needs Linux with dpkg-deb" >&2
  fi
done

cd "$out"
if command -v sha256sum >/dev/null; then sha256sum "${made[@]}"; else shasum -a 256 "${made[@]}"; fi | tee SHA256SUMS
