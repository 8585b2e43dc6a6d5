#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Some scripts run make themselves. A parallel make must start them so that this causes no
# warning, and a dry run must not start them at all. Here the real makefiles drive a stand-in.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../scripts/lib.sh"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$TOP"
find Makefile debian/changelog scripts tests userspace \
	\( -name '*.mk' -o -name Makefile -o -name changelog \) -exec cp --parents -t "$work" {} +
cd "$work"
installers=(scripts/install-packages tests/cross/install)
runners=(tests/run tests/vm/run tests/bench/array/run scripts/lint)
printf '#!/bin/sh\n' | tee "${installers[@]}" >/dev/null
printf '#!/bin/sh\nexec make -f inner.mk\n' | tee "${runners[@]}" >/dev/null
chmod +x "${installers[@]}" "${runners[@]}"
# shellcheck disable=SC2016
printf 'WORD := lost\nall:\n\t@touch ran; echo $(WORD)\n' >inner.mk
unset MAKEFLAGS MAKELEVEL O

# The programs need not be built. The variables must reach the innermost make, as WORD does.
quiet_make() {
	make TOOLS= VM_PROGRAMS= TEST_PROGRAMS= TEST_DEPS= SOAK_DEPS= BENCH_TARGETS=bench-array \
		JOBS=2 WORD=kept "$@" 2>&1
}

check() {
	local said

	rm -f ran
	said=$(quiet_make -n "$@") && [[ ! -e ran ]] &&
		said=$(quiet_make "$@") && [[ $said == kept ]] && return
	echo "# ${said//$'\n'/$'\n'# }"
	return 1
}

status=0
for goal in demo test test-native test-vm soak bench lint; do
	if check $goal && check -j2 $goal; then
		echo "ok - make $goal"
	else
		echo "not ok - make $goal"
		status=1
	fi
done
exit $status
