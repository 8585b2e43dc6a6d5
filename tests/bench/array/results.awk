# SPDX-License-Identifier: GPL-2.0-only
# Loads jobs.tsv and results.tsv for judge.awk and chart.awk.
BEGIN {
	FS = "\t"
	SUBJECTS = split("dm-lrc dm-lrc-rs md draid", subjects, " ")
}

function rounded(number) {
	return sprintf(number < 10 ? "%.2f" : number < 100 ? "%.1f" : "%.0f", number)
}

/^#/ {
	next
}

FILENAME ~ /jobs.tsv$/ {
	jobs[++JOBS] = $1
	titles[$1] = $5
	next
}

FILENAME ~ /results.tsv$/ {
	if ($3 == "failed" || $3 == "skipped") {
		outcome[$1, $2] = $3
		reason[$1, $2] = $4
	} else {
		value[$1, $2, $3] = $4 + 0
		if (!($1 in main_unit))
			main_unit[$1] = $3
	}
	next
}
