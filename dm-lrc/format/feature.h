/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Features are what the format has gained since the first release. A new array has
 * them all, and an older one gets them from an upgrade. None is ever turned off.
 */
#ifndef LRC_FEATURE_H
#define LRC_FEATURE_H

#include "kapi.h"

/* Bit numbers in the superblock's incompat field. A set of features is a mask of these. */
enum lrc_feature {
	LRC_FEATURE_CHECKSUM_V2,
	LRC_NR_FEATURES
};

#define LRC_ALL_FEATURES	(BIT_ULL(LRC_NR_FEATURES) - 1)

struct lrc_feature_info {
	const char *name;
	const char *summary;
};

extern const struct lrc_feature_info lrc_features[LRC_NR_FEATURES];

/**
 * lrc_feature_find() - Look a feature up by its name.
 * @name: the name
 *
 * Return: The feature, or -ENOENT.
 */
int lrc_feature_find(const char *name);

static inline bool lrc_has_feature(u64 features, enum lrc_feature feature)
{
	return features & BIT_ULL(feature);
}

#endif
