/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading and writing the superblocks of a disk that no running array need own. */
#ifndef LRC_LABEL_H
#define LRC_LABEL_H

#include "format/super.h"
#include "member/dev.h"

#define LRC_LABEL_TIMEOUT_MS	40000

struct lrc_label {
	struct lrc_super super;		/* the newest valid copy */
	unsigned int side;		/* which side it is on */
	unsigned int unreadable;	/* copies that gave an I/O error */
	unsigned int passed_over;	/* copies that were late, or known to be bad */
	unsigned int corrupt;		/* copies that read, but are not valid */
	unsigned int erased;		/* those of them with no magic, which no torn write leaves */
};

/*
 * Reads a disk's label into memory that the caller frees with kvfree(). The
 * ERR_PTRs are those of lrc_super_decode(), -ENOMEM, -EIO, and -ETIMEDOUT if the disk
 * is out of reach. @why does not name the disk. A copy that is slow to answer, or is
 * known to lie on a bad sector, is done without if the other end has its side.
 */
struct lrc_label *lrc_label_read(struct lrc_dev *dev, unsigned int timeout_ms,
				 struct lrc_error *why);

/* Durably writes all four copies as those of @member, or zeros if @super is NULL. */
int lrc_label_write(struct lrc_dev *dev, const struct lrc_super *super, const uuid_t *member);

/*
 * Labels a disk as a candidate for the array of @super: a table may then name
 * it, and lrc_array_add() or lrc_array_replace() takes it by the new @member.
 */
int lrc_label_candidate(struct lrc_dev *dev, const struct lrc_super *super, uuid_t *member);

#endif
