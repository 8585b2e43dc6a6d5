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

/**
 * lrc_label_read() - Read a disk's label.
 * @dev: the disk
 * @timeout_ms: how long to wait for an answer
 * @why: filled in on failure, without the disk's name
 *
 * A copy that is slow to answer, or is known to lie on a bad sector, is done without if the
 * other end has its side.
 *
 * Return: The label, which the caller frees with kvfree(). The ERR_PTRs are those of
 * lrc_super_decode(), -ENOMEM, -EIO, and -ETIMEDOUT if the disk is out of reach.
 */
struct lrc_label *lrc_label_read(struct lrc_dev *dev, unsigned int timeout_ms,
				 struct lrc_error *why);

/**
 * lrc_label_write() - Durably write all four copies of a disk's superblock.
 * @dev: the disk
 * @super: the superblock, or NULL for zeros
 * @member: the member that the disk is
 *
 * Return: 0 or an error.
 */
int lrc_label_write(struct lrc_dev *dev, const struct lrc_super *super, const uuid_t *member);

/**
 * lrc_label_candidate() - Label a disk so that an array may add it, or replace a member
 * with it.
 * @dev: the disk
 * @super: the array's superblock
 * @member: gets the disk's new UUID
 *
 * Return: 0 or an error.
 */
int lrc_label_candidate(struct lrc_dev *dev, const struct lrc_super *super, uuid_t *member);

#endif
