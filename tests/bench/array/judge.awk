# SPDX-License-Identifier: GPL-2.0-only
# Reads results.tsv and then targets.tsv. Prints each job's main figure, and each target's verdict.
BEGIN {
	FS = "\t"
}

NR == FNR {
	median[$1, $2, $3] = $4
	least[$1, $2, $3] = $5
	most[$1, $2, $3] = $6
	if (NR > 1 && !(($1, $2) in shown))
		printf "%-36s %-13s %8.1f %-8s (%.1f-%.1f, %d rounds, host load %s)\n",
		       $1, $2, $4, $3, $5, $6, $7, $8 | "sort -s -t '\t' -k1.1,1.36"
	shown[$1, $2] = 1
	next
}

FNR == 1 {
	close("sort -s -t '\t' -k1.1,1.36")
	print ""
}

!/^#/ {
	ours = $2 SUBSEP "dm-lrc" SUBSEP $3
	theirs = ($5 == "=" ? $2 : $5) SUBSEP $4 SUBSEP $3
	split($7, bound, " ")
	if (!(ours in median) || ($4 != "-" && !(theirs in median))) {
		printf "%-44s not measured\n", $1
		absent++
		next
	}
	base = $4 == "-" ? 1 : median[theirs] * $6
	ratio = (bound[3] == "max" ? most[ours] : median[ours]) / base
	good = bound[1] == ">=" ? ratio >= bound[2] + 0 : ratio <= bound[2] + 0
	printf "%-44s %8.3f (%.3f-%.3f)  %s %s  %s\n", $1, ratio, least[ours] / base,
	       most[ours] / base, bound[1], bound[2], good ? "met" : "MISSED"
	met += good
	missed += !good
}

END {
	printf "%d targets met, %d missed, %d not measured\n", met, missed, absent
}
