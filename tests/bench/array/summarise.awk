# SPDX-License-Identifier: GPL-2.0-only
# Samples (job, subject, unit, value, host load, run) to one line a figure, from its latest run.
BEGIN {
	FS = OFS = "\t"
}

{
	key = $1 OFS $2 OFS $3
	if (!(key in run))
		order[++keys] = key
	if (run[key] != $6)
		count[key] = load[key] = 0
	run[key] = $6
	for (i = ++count[key]; i > 1 && value[key, i - 1] > $4 + 0; i--)
		value[key, i] = value[key, i - 1]
	value[key, i] = $4 + 0
	if ($5 + 0 > load[key])
		load[key] = $5 + 0
}

END {
	print "job", "subject", "unit", "median", "min", "max", "rounds", "host load"
	for (k = 1; k <= keys; k++) {
		key = order[k]
		n = count[key]
		printf "%s\t%.3f\t%.3f\t%.3f\t%d\t%.1f\n", key,
		       (value[key, int((n + 1) / 2)] + value[key, int(n / 2) + 1]) / 2,
		       value[key, 1], value[key, n], n, load[key]
	}
}
