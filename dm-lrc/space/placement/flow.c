// SPDX-License-Identifier: GPL-2.0-only
/* Maximum flow by Dinic's method, and cheapest flow by successive shortest paths. */
#include "space/placement/flow.h"

#define NO_ARC		0xffff
#define UNREACHED	0x7fffffff

static unsigned int add_node(struct lrc_flow *flow, u32 name)
{
	flow->name[flow->nr_nodes] = name;
	flow->first_arc[flow->nr_nodes] = NO_ARC;
	return flow->nr_nodes++;
}

void lrc_flow_init(struct lrc_flow *flow)
{
	flow->nr_nodes = 0;
	flow->nr_edges = 0;
	add_node(flow, 0);
	add_node(flow, 0);
}

bool lrc_flow_node(struct lrc_flow *flow, u32 name, unsigned int *node)
{
	for (*node = 0; *node < flow->nr_nodes; (*node)++)
		if (flow->name[*node] == name)
			return false;
	add_node(flow, name);
	return true;
}

static void add_arc(struct lrc_flow *flow, unsigned int arc, unsigned int from, unsigned int to)
{
	flow->head[arc] = to;
	flow->next_arc[arc] = flow->first_arc[from];
	flow->first_arc[from] = arc;
}

unsigned int lrc_flow_edge(struct lrc_flow *flow, unsigned int from, unsigned int to,
			   unsigned int unit)
{
	unsigned int edge = flow->nr_edges++;

	add_arc(flow, 2 * edge, from, to);
	add_arc(flow, 2 * edge + 1, to, from);
	flow->unit[edge] = unit;
	flow->cost[edge] = 0;
	return edge;
}

static void bound_edge(struct lrc_flow *flow, unsigned int edge, unsigned int least, u32 most)
{
	flow->least[edge] = least;
	flow->room[2 * edge] = most;
	flow->room[2 * edge + 1] = 0;
}

void lrc_flow_scale(struct lrc_flow *flow, u32 regions)
{
	unsigned int edge;

	for (edge = 0; edge < flow->nr_edges; edge++)
		bound_edge(flow, edge, 0, flow->unit[edge] * regions);
}

/*
 * The flow divided by @regions meets these bounds, and a network with whole
 * bounds that has a fractional flow has a whole one too.
 */
void lrc_flow_peel(struct lrc_flow *flow, u32 regions)
{
	unsigned int edge;

	for (edge = 0; edge < flow->nr_edges; edge++) {
		u32 now = lrc_flow_on(flow, edge);
		u32 later = flow->unit[edge] * (regions - 1);

		bound_edge(flow, edge, now > later ? now - later : 0,
			   min_t(u32, now, flow->unit[edge]));
	}
}

static void push(struct lrc_flow *flow, unsigned int arc, u32 amount)
{
	flow->room[arc] -= amount;
	flow->room[arc ^ 1] += amount;
}

static void forget_distances(struct lrc_flow *flow)
{
	unsigned int node;

	for (node = 0; node < flow->nr_nodes; node++)
		flow->distance[node] = UNREACHED;
	flow->distance[LRC_FLOW_SOURCE] = 0;
}

/* Numbers the nodes by their hops from the source. False if the sink is cut off. */
static bool count_hops(struct lrc_flow *flow)
{
	unsigned int done = 0, queued = 1;

	forget_distances(flow);
	flow->trail[0] = LRC_FLOW_SOURCE;
	while (done < queued) {
		unsigned int node = flow->trail[done++], arc;

		flow->cursor[node] = flow->first_arc[node];
		for (arc = flow->first_arc[node]; arc != NO_ARC; arc = flow->next_arc[arc]) {
			unsigned int to = flow->head[arc];

			if (!flow->room[arc] || flow->distance[to] != UNREACHED)
				continue;
			flow->distance[to] = flow->distance[node] + 1;
			flow->trail[queued++] = to;
		}
	}
	return flow->distance[LRC_FLOW_SINK] != UNREACHED;
}

/* Fills one path of the fewest hops, and returns what it took: 0 once there is none. */
static u32 fill_path(struct lrc_flow *flow)
{
	unsigned int node = LRC_FLOW_SOURCE, depth = 0, i;
	u32 amount = U32_MAX;

	while (node != LRC_FLOW_SINK) {
		unsigned int arc = flow->cursor[node];

		if (arc == NO_ARC) {
			if (!depth)
				return 0;
			flow->distance[node] = UNREACHED;
			node = flow->head[flow->trail[--depth] ^ 1];
		} else if (flow->room[arc] &&
			   flow->distance[flow->head[arc]] == flow->distance[node] + 1) {
			flow->trail[depth++] = arc;
			node = flow->head[arc];
		} else {
			flow->cursor[node] = flow->next_arc[arc];
		}
	}
	for (i = 0; i < depth; i++)
		amount = min(amount, flow->room[flow->trail[i]]);
	for (i = 0; i < depth; i++)
		push(flow, flow->trail[i], amount);
	return amount;
}

u32 lrc_flow_fill(struct lrc_flow *flow)
{
	u32 total = 0, amount;

	while (count_hops(flow))
		while ((amount = fill_path(flow)))
			total += amount;
	return total;
}

/* Flow that an edge must carry earns more than any choice of members costs. */
static s32 arc_cost(const struct lrc_flow *flow, unsigned int arc)
{
	unsigned int edge = arc / 2, back = arc & 1;
	s32 cost = flow->cost[edge];

	if (lrc_flow_on(flow, edge) - back < flow->least[edge])
		cost -= LRC_FLOW_COST_LIMIT;
	return back ? -cost : cost;
}

/* One round of Bellman-Ford. Each node's cursor is the arc that reaches it. */
static bool shorten_paths(struct lrc_flow *flow)
{
	bool changed = false;
	unsigned int arc;

	for (arc = 0; arc < 2U * flow->nr_edges; arc++) {
		s32 distance = flow->distance[flow->head[arc ^ 1]];

		if (!flow->room[arc] || distance == UNREACHED)
			continue;
		distance += arc_cost(flow, arc);
		if (distance < flow->distance[flow->head[arc]]) {
			flow->distance[flow->head[arc]] = distance;
			flow->cursor[flow->head[arc]] = arc;
			changed = true;
		}
	}
	return changed;
}

bool lrc_flow_cheapest(struct lrc_flow *flow, unsigned int units)
{
	unsigned int node;

	while (units--) {
		/* A flow built of shortest paths leaves no negative cycle, so this ends. */
		forget_distances(flow);
		while (shorten_paths(flow))
			;
		if (flow->distance[LRC_FLOW_SINK] == UNREACHED)
			return false;
		for (node = LRC_FLOW_SINK; node != LRC_FLOW_SOURCE;
		     node = flow->head[flow->cursor[node] ^ 1])
			push(flow, flow->cursor[node], 1);
	}
	return true;
}
