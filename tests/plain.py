"""The four models in plain NumPy: the check on the kernels, and the benchmarks' baseline."""

import math
from collections import defaultdict
from itertools import combinations, pairwise, product

import numpy as np
from scipy.special import expit


def cost(problem, new):
    """The cost of opening the nodes at positions `new` besides the existing hubs."""
    instance = problem.instance
    hubs = [instance.nodes.index(name) for name in problem.existing] + list(new)
    if problem.model == "center":
        return classic_routes(problem, hubs).max()
    unit = classic_routes if problem.model == "median" else decentralized_routes
    return (instance.flow * unit(problem, hubs)).sum() + instance.fixed_cost[list(new)].sum()


def handling(problem, k, m):
    """What a ton pays at its first hub k and its last hub m."""
    at = problem.instance.handling_cost
    return 0 if at is None or problem.model == "center" else at[k] + at[m] * np.not_equal(k, m)


def classic_routes(problem, hubs):
    d = problem.instance.distance
    best = np.full(d.shape, np.inf)
    for m in hubs:
        onward = problem.alpha * d[hubs, m] + handling(problem, hubs, m)
        to_m = (problem.chi * d[:, hubs] + onward).min(axis=1)
        best = np.minimum(best, to_m[:, None] + problem.gamma * d[m])
    return best


def decentralized_routes(problem, hubs):
    instance, transport = problem.instance, problem.transport
    d, nodes = instance.distance, np.arange(instance.n)
    is_hub = np.isin(nodes, hubs)
    direct = transport.direct_curve[0] * d ** transport.direct_curve[1]
    leg = transport.leg_curve[0] * d ** transport.leg_curve[1]
    speeds = np.array([transport.speed_no_hub, transport.speed_one_hub, transport.speed_two_hubs])
    speed = speeds[is_hub[:, None].astype(int) + is_hub]
    time = np.stack([d / speed[..., 2], d / speed[..., 1], d / speed[..., 0]])
    best = direct.copy()
    for k in hubs:
        for m in hubs:
            route = problem.chi * leg[:, [k]] + problem.alpha * leg[k, m] + problem.gamma * leg[m]
            route += handling(problem, k, m)
            route_time = time[:, :, [k]] + time[:, [k]][:, :, [m]] + time[:, [m]]
            lead = time - route_time[::-1]
            shares = expit(-(instance.time_sensitivity[k] * lead + instance.choice_constant[k]))
            share = shares.mean(axis=0) if problem.model == "fuzzy" else shares[1]
            origins = (d[:, k] <= transport.max_access) & (~is_hub | (nodes == k))
            destinations = (d[m] <= transport.max_access) & (~is_hub | (nodes == m))
            allowed = np.outer(origins, destinations) & (d >= transport.direct_below)
            expected = share * route + (1 - share) * direct
            best = np.where(allowed, np.minimum(best, expected), best)
    np.fill_diagonal(best, 0)
    return best


def covers(problem, hubs_of):
    """Whether each node with flow has one of its hubs within the cover, both ways."""
    d, flow = problem.instance.distance, problem.instance.flow
    return problem.cover is None or all(
        any(max(d[i, k], d[k, i]) <= problem.cover for k in hubs)
        for i, hubs in enumerate(hubs_of)
        if flow[i].any() or flow[:, i].any()
    )


def brute_force(problem):
    """The least cost over every hub set that the problem allows."""
    sizes = range(len(problem.candidates) + 1) if problem.p == "free" else [problem.p]
    sets = (new for size in sizes for new in combinations(problem.candidates, size))
    allowed = (new for new in sets if new or problem.existing or problem.decentralized)
    n = problem.instance.n
    covering = (new for new in allowed if covers(problem, [(*problem.frozen, *new)] * n))
    return min((cost(problem, new) for new in covering), default=np.inf)


def allocated_cost(problem, hub):
    """The cost of giving node i the hub at position hub[i]; infinite if that is not allowed."""
    instance, hub = problem.instance, np.array(hub)
    d, (i, j) = instance.distance, np.indices(instance.flow.shape)
    route = problem.chi * d[i, hub[i]] + problem.alpha * d[hub[i], hub[j]]
    route += problem.gamma * d[hub[j], j] + handling(problem, hub[i], hub[j])
    load = np.bincount(hub, instance.flow.sum(axis=1), instance.n)
    if instance.capacity is not None and (load > instance.capacity * (1 + 1e-13)).any():
        return np.inf
    if not covers(problem, hub[:, None]):
        return np.inf
    if problem.model == "center":
        return route.max()
    new = list({*hub} - {*problem.frozen})
    return (instance.flow * route).sum() + instance.fixed_cost[new].sum()


def brute_force_single(problem):
    """The least cost over every hub set and every allocation to it."""
    sizes = range(len(problem.candidates) + 1) if problem.p == "free" else [problem.p]
    sets = ((*problem.frozen, *new) for k in sizes for new in combinations(problem.candidates, k))
    return min(
        allocated_cost(problem, hub)
        for hubs in sets
        for hub in product(*([i] if i in hubs else hubs for i in range(problem.instance.n)))
    )


def swaps(problem, new):
    """Every hub set one swap away from `new`."""
    for opened in set(problem.candidates) - set(new):
        for closed in new:
            yield sorted({*new, opened} - {closed})


def service(routes, instance, hubs, within_km):
    """Service figures from the rows of routes.csv. With ties, a place's hub is the nearest."""
    ways = dict.fromkeys(["direct", "one_hub", "two_hubs"], 0.0)
    weight = dict.fromkeys(instance.nodes, 0.0)
    handled = {node: dict.fromkeys(hubs, 0.0) for node in instance.nodes}
    for row in routes.itertuples():
        routed = row.flow * row.share if row.first_hub in hubs else 0
        ways["direct"] += row.flow - routed
        ways["one_hub" if row.first_hub == row.last_hub else "two_hubs"] += routed
        for node, hub in ((row.origin, row.first_hub), (row.destination, row.last_hub)):
            weight[node] += row.flow
            if routed:
                handled[node][hub] += routed

    def km(node):
        to = dict(zip(instance.nodes, instance.distance[instance.nodes.index(node)], strict=True))
        return 0 if node in hubs else to[min(hubs, key=lambda h: (-handled[node][h], to[h]))]

    total = sum(weight.values())
    return {way: flow / routes.flow.sum() for way, flow in ways.items()} | {
        "mean_km": sum(km(node) * weight[node] for node in weight) / total,
        "worst_km": max(km(node) for node in weight if weight[node]),
        "share_within": sum(weight[node] for node in weight if km(node) <= within_km) / total,
    }


def cheapest_mix(load, capacities, costs):
    """The least cost of whole vehicles that hold a load."""
    need = load * (1 - 1e-9)
    counts = product(*(range(math.ceil(need / each) + 1) for each in capacities))
    return min(np.dot(count, costs) for count in counts if np.dot(count, capacities) >= need)


def fleet_cost(routes, problem, hubs):
    """From the rows of routes.csv."""
    instance, fleet = problem.instance, problem.fleet
    at = {name: i for i, name in enumerate(instance.nodes)}

    def vehicles(a, b, load):
        if a == b or load <= 0:
            return 0
        costs = [v.per_km * instance.distance[at[a], at[b]] + v.per_trip for v in fleet.vehicles]
        capacities = [vehicle.capacity for vehicle in fleet.vehicles]
        return fleet.dispatches * cheapest_mix(load / fleet.dispatches, capacities, costs)

    loads, paid = defaultdict(float), 0.0
    for row in routes.itertuples():
        share = row.share if row.first_hub in hubs else 0
        paid += (1 - share) * vehicles(row.origin, row.destination, row.flow)
        if share:
            for link in pairwise([row.origin, row.first_hub, row.last_hub, row.destination]):
                loads[link] += row.flow * share
            paid += row.flow * share * handling(problem, at[row.first_hub], at[row.last_hub])
    paid += sum(vehicles(a, b, load) for (a, b), load in loads.items())
    new = [at[hub] for hub in hubs if hub not in problem.existing]
    return paid + (0 if problem.model == "center" else instance.fixed_cost[new].sum())


def delivery_hours(network, within_hours, hub_hours):
    """The mean, the worst and the share within the time, each by corner."""
    instance = network.problem.instance

    def link(a, b, corner):
        speeds = network.problem.transport.speeds[(a in network.hubs) + (b in network.hubs)]
        return instance.distance[instance.nodes.index(a), instance.nodes.index(b)] / speeds[corner]

    figures = {"mean": {}, "worst": {}, "share_within": {}}
    for name, corner in (("fastest", 2), ("likely", 1), ("slowest", 0)):
        trips = []
        for i, j, k, m, flow, share, *_ in network.routes().itertuples(index=False):
            routed = flow * share if k in network.hubs else 0
            if i != j and flow > routed:
                trips.append((flow - routed, link(i, j, corner)))
            if i != j and routed:
                legs = link(i, k, corner) + link(k, m, corner) + link(m, j, corner)
                trips.append((routed, legs + hub_hours * len({k, m})))
        total = sum(flow for flow, _ in trips)
        figures["mean"][name] = sum(flow * hours for flow, hours in trips) / total
        figures["worst"][name] = max(hours for _, hours in trips)
        figures["share_within"][name] = (
            sum(f for f, hours in trips if hours <= within_hours) / total
        )
    return figures
