# SPDX-License-Identifier: GPL-2.0-only
# Reads the samples (job, subject, unit, value, run) twice, and keeps each job's latest run.
BEGIN {
	FS = OFS = "\t"
	print "job", "subject", "unit", "value"
}

NR == FNR {
	latest[$1, $2] = $5
	next
}

latest[$1, $2] == $5 {
	print $1, $2, $3, $4
}
