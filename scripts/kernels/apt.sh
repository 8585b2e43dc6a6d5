# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Unpacks Debian's kernel packages without installing them, which would write to /boot.

# depends_on PACKAGE REGEX: prints those of PACKAGE's dependencies that match.
depends_on() {
	LC_ALL=C apt-cache depends "$1" 2>/dev/null |
		awk -v want="$2" '$1 ~ /Depends:$/ && $2 ~ want { print $2 }'
}

# offered REGEX: prints the packages with a matching name that can be downloaded.
offered() {
	local package

	for package in $(apt-cache pkgnames linux- | grep -E "$1"); do
		[[ -z $(apt-cache madison "$package") ]] || echo "$package"
	done
}

# Container images come with no package lists, and old lists name versions that have vanished.
refresh_package_lists() {
	as_root apt-get update -qq >&2
}

have_package_lists() {
	[[ -n $(depends_on linux-image-amd64 .) ]]
}

# unpack DIR PACKAGE...
unpack() {
	local into=$1 deb
	local download=(apt-get download -qq -o APT::Sandbox::User="$(id -un)" "${@:2}")

	mkdir -p "$into/debs"
	(cd "$into/debs" && "${download[@]}" >&2) || return
	for deb in "$into"/debs/*.deb; do
		dpkg-deb -x "$deb" "$into" || return
	done
	rm -r "$into/debs"
}
