"""The paper's fuzzy model in plain NumPy. With the default parameter it equals `fuzzy`.

hubsweep solve examples/brazil --p 4 --model examples/models/paper.py:cost --method ga
"""

import numpy as np


def cost(problem, hubs, demand_weight=0.0):
    """With a positive `demand_weight`, shippers with a large flow are keener on the hubs."""
    instance, transport = problem.instance, problem.transport
    km, flow, n = instance.distance, instance.flow, instance.n
    direct = transport.direct_curve[0] * km ** transport.direct_curve[1]
    leg = transport.leg_curve[0] * km ** transport.leg_curve[1]

    # The axes are the origin, the destination, the first hub and the last hub.
    i, j, k, m = np.ix_(np.arange(n), np.arange(n), hubs, hubs)
    route = problem.chi * leg[i, k] + problem.alpha * leg[k, m] + problem.gamma * leg[m, j]
    route += problem.handling[k] + problem.handling[m] * (k != m)

    is_hub = np.isin(np.arange(n), hubs)
    allowed = (i != j) & (km[i, j] >= transport.direct_below)
    allowed = allowed & (km[i, k] <= transport.max_access) & (~is_hub[i] | (k == i))
    allowed = allowed & (km[m, j] <= transport.max_access) & (~is_hub[j] | (m == j))

    speeds = np.array(transport.speeds)  # By the ends of a link that are hubs: low, mode, high.
    ends = is_hub[i].astype(int) + is_hub[j]
    keenness = demand_weight * flow[i, j] / flow.mean()
    share = 0
    for ours, theirs in ((0, 2), (1, 1), (2, 0)):  # Fuzzy subtraction pairs opposite corners.
        hours = (km[i, k] + km[m, j]) / speeds[1, theirs] + km[k, m] / speeds[2, theirs]
        lead = km[i, j] / speeds[ends, ours] - hours
        exponent = instance.time_sensitivity[k] * lead + instance.choice_constant[k] - keenness
        share += 1 / (1 + np.exp(np.minimum(exponent, 700))) / 3

    saving = (allowed * share * (direct[i, j] - route)).max(axis=(2, 3), initial=0)
    return np.vdot(flow, direct - saving) + problem.opening_cost[hubs].sum()
