#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The $names in single quotes are for jq.
# shellcheck disable=SC2016
# shellcheck source=tests/cli/answers.bash
. "$(dirname "$0")/answers.bash" simulate

traces=$(dirname "$0")/../fixtures/traces
quick=(--runs 3 --stripes 50)
traced=("${quick[@]}" --layout "12,2,2" --policy eager --latent-error never)

answers "five codes under four policies, with intervals" \
	'(.results | length) == 20 and
	 all(.results[].repair_bytes_per_day; .low <= .mean and .mean <= .high)' "${quick[@]}"
answers "lazy repair trades traffic for degraded stripes" \
	'.results as [$eager, $one, $two, $three] | $one.saving_over_eager.mean > 1.5 and
	 $eager.degraded_share.mean < $two.degraded_share.mean and
	 $two.degraded_share.mean < $three.degraded_share.mean and
	 $three.degraded_share.mean < 0.02 and $one.degraded_share.mean > 0.03' \
	--preset paper --layout 10,0,4 --runs 2 --stripes 400 --duration 5y
answers "frequent failures lose data" '.results[0].runs_with_loss == 3' "${traced[@]}" \
	--disk-loss 5d/10d

run() { "$lrcctl" simulate --json "$@" | jq -ec .results; }
first=$(run "${quick[@]}" --seed 7) && [ "$first" = "$(run "${quick[@]}" --seed 7)" ] &&
	[ "$first" != "$(run "${quick[@]}" --seed 8)" ]
verdict $? "the seed decides the result"

answers "a trace's half hour without the machine" \
	'.trace_failures == 5 and .seconds == 13101300 and
	 (.results[0].unavailable_share.mean * .seconds | round) == 1800' \
	"${traced[@]}" --trace "$traces/server.csv"
sed 's/$/\r/; s/,/\t/g' "$traces/server.csv" | iconv -f UTF-8 -t UTF-16 >"$work/utf16.csv"
expected=$(run "${traced[@]}" --trace "$traces/server.csv")
for trace in "$traces/durations.csv" "$traces/spreadsheet.csv" "$work/utf16.csv"; do
	result=$(run "${traced[@]}" --trace "$trace") && [ "$result" = "$expected" ]
	verdict $? "${trace##*/} is the same trace"
done

"$lrcctl" simulate "${quick[@]}" --svg "$work/a.svg" | grep -q '^Sampled: 50 stripes' &&
	grep -q 'lazy3 at 4' "$work/a.svg"
verdict $? "the table admits to sampling, and the chart is drawn"

# refuses_row MESSAGE ROW
refuses_row() {
	printf 'start,duration,component,name,failure\n%s\n' "$2" >"$work/bad.csv"
	refuses 1 "$1" --trace "$work/bad.csv"
}

refuses_row "--date-order" 01/02/2024,1h,disk,a,transient
refuses_row "no such day" 2024-02-30,1h,disk,a,transient
refuses_row "line 2: duration '20': a plain number needs a unit" 1d,20,disk,a,transient
refuses_row "never closed" '1d,1h,disk,"a,transient'
refuses_row "start '#N/A'" "#N/A,1h,disk,a,transient"
refuses_row "no failures" ""
refuses 1 "is not text" --trace "$lrcctl"
refuses 1 "needs 16 disks" --disks 8 --layout 12,2,2
refuses 1 "the disks hold" --data 1PB
refuses 1 "steps of work" --preset paper --runs 100000
refuses 2 "needs a unit" --duration 10
refuses 2 "shape from" --disk-loss weibull:1y,0
exit $status
