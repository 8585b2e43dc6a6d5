#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# shellcheck source=tests/cli/answers.bash
. "$(dirname "$0")/answers.bash" plan

answers "the paper's figures for 6,2,2" \
	'.overhead == 1.667 and .repair_cost == 3.6 and .decodable["3"] == [120, 120] and
	 .decodable["4"] == [180, 210] and (.mttdl_years / 1e10 | round) == 73' --layout 6+2+2
answers "the paper's table with a repair cost of 1" '(.mttdl_years / 1e11 | round) == 26' \
	--layout 6,2,2 --repair-cost 1
answers "16 disks get 12,2,2, among all three kinds" \
	'.layout == {k: 12, l: 2, r: 2} and ([.choices[].kind] | unique | length) == 3' \
	--disks 16 --disk-size 4T
answers "a smaller size leaves the cleaner less to move" \
	'.sizes[0].size_bytes == .usable_bytes and (.sizes[2].size_bytes / .usable_bytes * 93 | round) == 75
	 and [.sizes[].moved_per_write * 10 | round] == [63, 25, 12, 6]' --layout 12,2,2 --disks 16x20TB
answers "a goal changes the choice" '.degraded_read_cost <= 3' --disks 24x16TB --goal repair
answers "grouped survives most losses of four" '(.array_survival["4"] * 100 | round) == 86' \
	--layout 12,2,2 --placement grouped --fault-domains 4 --upgrade-domains 9
answers "spare space rebuilds faster" '.rebuild_spare_seconds * 2 < .rebuild_onto_seconds' \
	--layout 12,2,2 --disks 24x4TB --spare 1
answers "the disks that it assumes give each group its spare" '.disks == 19' \
	--layout 12,2,2 --placement grouped --spare 1

disks=("$work/a b" "$work/it's" "$work/\$(x)"$'\n' "$work/d")
truncate -s 1G "${disks[@]}"
command=$("$lrcctl" plan --json --fault-domains 'a b,c,d,e' "${disks[@]}" | jq -r .create_command)
words=()
eval "words=($command)"
[ "${words[6]}" = 'a b,c,d,e' ] && [ "${words[*]:7}" = "${disks[*]}" ] && ((${#words[@]} == 11))
verdict $? "the create command quotes its words"

"$lrcctl" plan --disks 24x16TB --svg "$work/a.svg" | grep -q '^\* *18,3,2 ' &&
	grep -q 'Recommended: 18,3,2' "$work/a.svg"
verdict $? "the table and the chart mark the recommendation"

refuses 2 "at most 64 fragments" --layout 70,2,2
refuses 2 "at most 255 disks" --disks 1000000000x1T
refuses 2 "fewer names than devices" --disks 4x1T --fault-domains a,b
refuses 2 "give the disks"
refuses 1 "needs 16 members, but there are 8" --layout 12,2,2 --disks 8x1T
refuses 1 "a member needs 64 MiB" --disks 8x10M
refuses 1 "can take only 12 of its 16" --layout 12,2,2 --fault-domains 3
refuses 1 "no room to spare 1" --layout 12,2,2 --disks 16x1T --spare 1
refuses 1 "survives any 5 failures" --disks 4x1T --tolerate 5
refuses 1 "the same disk" "$work/d" "$work/./d"
refuses 1 "will not overwrite" --svg "${disks[@]}"
exit $status
