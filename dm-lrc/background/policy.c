// SPDX-License-Identifier: GPL-2.0-only
#include "background/policy.h"

bool lrc_repair_due(const struct lrc_repair_policy *policy, const struct lrc_region_risk *risk,
		    u64 degraded)
{
	unsigned int counted = risk->failed + risk->overdue;

	if (risk->margin < 0 || counted + risk->waiting == 0)
		return false;
	if (risk->margin == 0)
		return true;
	if (risk->failed && policy->eager_on_failure)
		return true;
	if (risk->failed && policy->degraded_limit && degraded > policy->degraded_limit)
		return true;
	return counted && counted >= policy->threshold;
}
