/* SPDX-License-Identifier: GPL-2.0-only */
/* What an array has done since it started. The names are part of the status output. */
#ifndef LRC_COUNTERS_H
#define LRC_COUNTERS_H

#define LRC_COUNTERS(X)									\
	X(DEGRADED_READS, degraded_reads, "Reads served by reconstruction")		\
	X(DEGRADED_READ_NS, degraded_read_ns, "Time that those reads took")		\
	X(RACED_READS, raced_reads, "Reconstructions started because a member was slow") \
	X(FAILED_READS, failed_reads, "Reads that no combination of fragments could serve") \
	X(ENCODED_BYTES, encoded_bytes, "Data encoded")					\
	X(ENCODE_NS, encode_ns, "Time spent encoding")					\
	X(DECODED_BYTES, decoded_bytes, "Data decoded")					\
	X(DECODE_NS, decode_ns, "Time spent decoding")					\
	X(LOG_BYTES, log_bytes, "Log records written, each counted once")		\
	X(CHECKPOINTS, checkpoints, "Checkpoints completed")				\
	X(CHECKPOINT_NS, checkpoint_ns, "Time that they took")				\
	X(PAGE_READS, page_reads, "Map and summary pages read")				\
	X(PAGE_WRITES, page_writes, "Map and summary pages written")			\
	X(CLEANED_REGIONS, cleaned_regions, "Regions emptied by the cleaner")		\
	X(MOVED_BYTES, moved_bytes, "Data that the cleaner moved")			\
	X(REPAIRED_BYTES, repaired_bytes, "Fragments rebuilt or moved")			\
	X(REPAIRS, repairs, "Times that full redundancy was restored")			\
	X(REPAIR_NS, repair_ns, "Time from losing redundancy to restoring it, summed")	\
	X(SCRUBBED_BYTES, scrubbed_bytes, "Data and parity scrubbed")			\
	X(MENDED_BLOCKS, mended_blocks, "Blocks found bad and rewritten")

#define LRC_COUNTER_ID(id, name, help)	LRC_COUNT_##id,

enum lrc_counter {
	LRC_COUNTERS(LRC_COUNTER_ID)
	LRC_NR_COUNTERS
};

#endif
