# SPDX-License-Identifier: GPL-2.0-only
# Draws results.tsv: a panel for each job with a peer, a bar for each median, a line for its spread.
function escape(text) {
	gsub(/&/, "\\&amp;", text)
	gsub(/</, "\\&lt;", text)
	return text
}

function label(x, y, style, text) {
	printf "<text x=\"%d\" y=\"%d\" %s>%s</text>\n", x, y, style, escape(text)
}

function panel(job, x, y,    s, key, scale) {
	label(x, y, "font-weight=\"bold\"", job " (" unit[job] ")")
	scale = top[job] ? BAR / top[job] : 0
	x += 84
	for (s = 1; s <= SUBJECTS; s++) {
		key = job SUBSEP subjects[s]
		if (!(key in median))
			continue
		y += 17
		label(x - 6, y, "text-anchor=\"end\"", subjects[s])
		printf "<rect x=\"%d\" y=\"%d\" width=\"%.1f\" height=\"13\" fill=\"%s\"/>\n",
		       x, y - 11, median[key] * scale, colours[s]
		printf "<path d=\"M%.1f %.1fH%.1f\" stroke=\"black\"/>\n",
		       x + least[key] * scale, y - 4.5, x + most[key] * scale
		label(x + most[key] * scale + 5, y, "",
		      sprintf(median[key] < 100 ? "%.1f" : "%.0f", median[key]))
	}
}

BEGIN {
	FS = "\t"
	BAR = 170
	WIDTH = 320
	HEIGHT = 120
	COLUMNS = 3
	SUBJECTS = split("dm-lrc dm-lrc-rs md md-integrity dm-stripe", subjects, " ")
	split("#0072b2 #56b4e9 #d55e00 #e69f00 #999999", colours, " ")
}

$3 == ($1 ~ /late/ ? "p99 ms" : "IOPS") || $3 == "MiB/s" {
	if (!($1 in unit))
		order[++jobs] = $1
	unit[$1] = $3
	median[$1, $2] = $4
	least[$1, $2] = $5
	most[$1, $2] = $6
	if ($6 + 0 > top[$1])
		top[$1] = $6 + 0
	if ($2 !~ /^dm-lrc/)
		has_peer[$1] = 1
}

END {
	for (j = 1; j <= jobs; j++)
		if (order[j] in has_peer && order[j] != "shallow read")
			drawn[panels++] = order[j]
	print "<!-- SPDX-License-Identifier: GPL-2.0-only -->"
	printf "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\"",
	       COLUMNS * WIDTH + 20, int((panels + COLUMNS - 1) / COLUMNS) * HEIGHT + 50
	print " font-family=\"sans-serif\" font-size=\"11\">"
	print "<rect width=\"100%\" height=\"100%\" fill=\"white\"/>"
	label(10, 22, "font-size=\"15\"", "dm-lrc and its peers on " title ": medians and ranges")
	for (j = 0; j < panels; j++)
		panel(drawn[j], 10 + j % COLUMNS * WIDTH, 55 + int(j / COLUMNS) * HEIGHT)
	print "</svg>"
}
