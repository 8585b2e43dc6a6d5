# SPDX-License-Identifier: GPL-2.0-only
# After results.awk, draws a panel for each job that has two subjects or more, with a bar for each.
function label(x, y, style, text) {
	printf "<text x=\"%d\" y=\"%d\" %s>%s</text>\n", x, y, style, text
}

# Also sets top[job] to the longest bar.
function count_bars(job,    s, key, bars) {
	for (s = 1; s <= SUBJECTS; s++) {
		key = job SUBSEP subjects[s] SUBSEP main_unit[job]
		if (!(key in value))
			continue
		bars++
		if (value[key] > top[job])
			top[job] = value[key]
	}
	return bars
}

function panel(job, x, y,    s, key, width) {
	label(x, y, "font-weight=\"bold\"", titles[job] " (" main_unit[job] ")")
	x += 64
	for (s = 1; s <= SUBJECTS; s++) {
		key = job SUBSEP subjects[s] SUBSEP main_unit[job]
		if (!(key in value))
			continue
		y += 17
		width = top[job] ? value[key] * BAR / top[job] : 0
		label(x - 6, y, "text-anchor=\"end\"", subjects[s])
		printf "<rect x=\"%d\" y=\"%d\" width=\"%.1f\" height=\"13\" fill=\"%s\"/>\n",
		       x, y - 11, width, colours[s]
		label(x + width + 5, y, "", rounded(value[key]))
	}
}

END {
	BAR = 190
	WIDTH = 320
	HEIGHT = 96
	COLUMNS = 3
	split("#0072b2 #56b4e9 #d55e00 #999999", colours, " ")
	for (j = 1; j <= JOBS; j++)
		if (count_bars(jobs[j]) > 1)
			drawn[panels++] = jobs[j]
	print "<!-- SPDX-License-Identifier: GPL-2.0-only -->"
	printf "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\"",
	       COLUMNS * WIDTH + 20, int((panels + COLUMNS - 1) / COLUMNS) * HEIGHT + 50
	print " font-family=\"sans-serif\" font-size=\"11\">"
	print "<rect width=\"100%\" height=\"100%\" fill=\"white\"/>"
	label(10, 22, "font-size=\"15\"", "dm-lrc and its peers on " title)
	for (j = 0; j < panels; j++)
		panel(drawn[j], 10 + j % COLUMNS * WIDTH, 55 + int(j / COLUMNS) * HEIGHT)
	print "</svg>"
}
