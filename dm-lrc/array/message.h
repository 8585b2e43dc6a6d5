/* SPDX-License-Identifier: GPL-2.0-only */
/* The target's messages. See Documentation/target.md. */
#ifndef LRC_MESSAGE_H
#define LRC_MESSAGE_H

#include "array/array.h"

enum lrc_verb {
	LRC_MSG_ONLINE,
	LRC_MSG_OFFLINE,
	LRC_MSG_FAIL,
	LRC_MSG_REVIVE,
	LRC_MSG_GIVE_UP,
	LRC_MSG_CHECKPOINT,
	LRC_MSG_SET,
	LRC_MSG_DOMAINS,
	LRC_MSG_ADD,
	LRC_MSG_REPLACE,
	LRC_MSG_REMOVE,
	LRC_MSG_CONVERT,
	LRC_MSG_RESIZE,
	LRC_MSG_JOB,
	LRC_MSG_UPGRADE,
	LRC_MSG_REPORT,		/* this and those after it only print */
	LRC_MSG_LOST,
	LRC_MSG_MAPPED,
	LRC_NR_VERBS
};

struct lrc_message_member {
	char dev[24];		/* major:minor, or "" if the message gave the UUID */
	uuid_t uuid;
	bool has_fault_domain, has_upgrade_domain;
	char fault_domain[LRC_DOMAIN_SIZE], upgrade_domain[LRC_DOMAIN_SIZE];
};

/* Too large for the stack. It points to none of the words that it came from. */
struct lrc_message {
	enum lrc_verb verb;
	bool force;
	enum lrc_setting setting;
	u64 value;		/* a setting's, or blocks for resize, lost and mapped */
	u64 features;
	bool checksums;		/* are to be converted, and not the layout */
	struct lrc_layout layout;
	enum lrc_job job;
	enum lrc_job_action action;
	unsigned int nr_members;
	struct lrc_message_member members[LRC_MEMBER_INDEXES];
};

/**
 * lrc_message_parse() - Parse the words after any "explain".
 * @message: zeroed; gets the result
 * @argc: how many words there are
 * @argv: the words
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_message_parse(struct lrc_message *message, unsigned int argc, char *const *argv,
		      struct lrc_error *why);

/* With less room than this, "explain" only fills @result, so that it is sent again. */
#define LRC_EXPLAIN_ROOM	512

/**
 * lrc_message_run() - Parse a message and carry it out.
 * @array: the array, or NULL if it has not started
 * @failure: why it has not
 * @argc: how many words there are
 * @argv: the words
 * @result: gets any output; it may overlap the words
 * @size: the size of @result
 * @why: empty unless the message was refused, even under "explain"
 *
 * Return: 0, 1 if @result holds output, or an error, as a target's message method does.
 */
int lrc_message_run(struct lrc_array *array, const char *failure, unsigned int argc,
		    char *const *argv, char *result, size_t size, struct lrc_error *why);

#endif
