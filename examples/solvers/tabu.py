"""Tabu search: hubsweep solve examples/brazil --p 6 --set solver=THIS_FILE:tabu"""

import math


def tabu(search, tenure=7, neighbours=8, steps=200):
    """Makes the best swap that opens one of a few random sites, even if it raises the cost.

    A site that has closed may not open again for `tenure` steps. With a free number of hubs, it
    opens three.
    """
    count = min(3, len(search.sites)) if search.p == "free" else search.p
    hubs = search.rng.choice(search.sites, count, replace=False).tolist()
    search.cost(hubs)
    tabu_until = {}
    for step in range(steps if hubs else 0):
        sites = search.rng.permutation(search.sites).tolist()
        allowed = [s for s in sites if s not in hubs and tabu_until.get(s, 0) <= step]
        best_cost, best_move = math.inf, None
        for site in allowed[:neighbours]:
            costs = search.swaps(hubs, site)
            if costs.min() < best_cost:
                best_cost, best_move = costs.min(), (costs.argmin(), site)
        if best_move:
            place, site = best_move
            tabu_until[hubs[place]] = step + 1 + tenure
            hubs[place] = site
        elif len(hubs) == len(sites):
            return
