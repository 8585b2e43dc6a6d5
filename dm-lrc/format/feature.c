// SPDX-License-Identifier: GPL-2.0-only
#include "format/feature.h"

const struct lrc_feature_info lrc_features[LRC_NR_FEATURES] = {
	[LRC_FEATURE_CHECKSUM_V2] = {
		"checksum_v2", "a block checksum that also protects data with a CRC of its own"
	},
};

int lrc_feature_find(const char *name)
{
	int feature;

	for (feature = 0; feature < LRC_NR_FEATURES; feature++)
		if (!strcmp(name, lrc_features[feature].name))
			return feature;
	return -ENOENT;
}
