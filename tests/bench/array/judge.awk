# SPDX-License-Identifier: GPL-2.0-only
# After results.awk, reads targets.tsv. Prints each job's main figures, and each target's verdict.
function print_job(job,    s, key) {
	for (s = 1; s <= SUBJECTS; s++) {
		key = job SUBSEP subjects[s]
		if (key in outcome)
			printf "%-21s %-9s %s: %s\n", job, subjects[s], outcome[key], reason[key]
		else if (job in main_unit && (key, main_unit[job]) in value)
			printf "%-21s %-9s %8s %-5s %12s %12s\n", job, subjects[s],
			       rounded(value[key, main_unit[job]]), main_unit[job],
			       rounded(value[key, "bytes per member request"] / 1024),
			       rounded(value[key, "flushes per GiB"])
	}
}

function holds(figure, relation, bound) {
	if (relation == "<")
		return figure < bound
	return relation == ">" ? figure > bound : figure >= bound
}

!printed++ {
	printf "%-46s %12s %12s\n", "", "KiB/request", "flushes/GiB"
	for (j = 1; j <= JOBS; j++)
		print_job(jobs[j])
	print ""
}

{
	name = $1 ", " $2 ($4 ? ", over " $4 "'s " $5 : "")
	if (outcome[$1, "dm-lrc"] == "failed") {
		printf "%-62s %8s  %-8s FAILED\n", name, "", $3
		missed++
	} else if (!(($1, "dm-lrc", $2) in value) || ($4 && !(($5, $4, $2) in value))) {
		absent++
	} else {
		split($3, bound, " ")
		figure = value[$1, "dm-lrc", $2] / ($4 ? value[$5, $4, $2] : 1)
		good = holds(figure, bound[1], bound[2] + 0)
		printf "%-62s %8s  %-8s %s\n", name, rounded(figure), $3, good ? "met" : "MISSED"
		met += good
		missed += !good
	}
}

END {
	printf "%d targets met, %d missed, %d not measured\n", met, missed, absent
}
