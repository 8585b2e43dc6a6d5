/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A small flow network in fixed storage. Each edge has a unit capacity: what
 * one region may send along it. It knows nothing of members or domains.
 * Private to space/placement/.
 */
#ifndef LRC_PLACEMENT_FLOW_H
#define LRC_PLACEMENT_FLOW_H

#include "kapi.h"

/* For each of 256 members, three nodes and five edges; and some for the groups. */
#define LRC_FLOW_NODES		(3 * 256 + 68)
#define LRC_FLOW_EDGES		(5 * 256 + 68)

#define LRC_FLOW_SOURCE		0
#define LRC_FLOW_SINK		1

/* No region's edges may cost this much together. */
#define LRC_FLOW_COST_LIMIT	(1 << 21)

/* Edge e is arc 2e, and arc 2e + 1 is its way back, whose room is the edge's flow. */
struct lrc_flow {
	u16 nr_nodes, nr_edges;
	u32 name[LRC_FLOW_NODES];
	u16 first_arc[LRC_FLOW_NODES];
	u16 cursor[LRC_FLOW_NODES];
	u16 trail[LRC_FLOW_NODES];
	s32 distance[LRC_FLOW_NODES];
	u16 head[2 * LRC_FLOW_EDGES];
	u16 next_arc[2 * LRC_FLOW_EDGES];
	u32 room[2 * LRC_FLOW_EDGES];
	u16 cost[LRC_FLOW_EDGES];
	u8 unit[LRC_FLOW_EDGES];
	u8 least[LRC_FLOW_EDGES];
};

static inline u32 lrc_flow_on(const struct lrc_flow *flow, unsigned int edge)
{
	return flow->room[2 * edge + 1];
}

/* Sets how much more than its present flow @edge can take. */
static inline void lrc_flow_set_room(struct lrc_flow *flow, unsigned int edge, u32 room)
{
	flow->room[2 * edge] = room;
}

void lrc_flow_init(struct lrc_flow *flow);

/* Finds the node called @name, which is not 0, or makes it. Returns true if it is new. */
bool lrc_flow_node(struct lrc_flow *flow, u32 name, unsigned int *node);
unsigned int lrc_flow_edge(struct lrc_flow *flow, unsigned int from, unsigned int to,
			   unsigned int unit);

/* Empties the network, and gives every edge the capacity for @regions. */
void lrc_flow_scale(struct lrc_flow *flow, u32 regions);

/* Adds as much flow as fits, and returns the amount. */
u32 lrc_flow_fill(struct lrc_flow *flow);

/*
 * Given the flow of @regions, empties the network and bounds each edge so that
 * any one region's flow leaves behind a flow of @regions - 1.
 */
void lrc_flow_peel(struct lrc_flow *flow, u32 regions);

/* Sends @units through the empty network at the least cost. False if they do not fit. */
bool lrc_flow_cheapest(struct lrc_flow *flow, unsigned int units);

#endif
