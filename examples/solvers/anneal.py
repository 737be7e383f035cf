"""Simulated annealing: hubsweep solve examples/brazil --p 6 --set solver=THIS_FILE:anneal"""

import math

import numpy as np


def anneal(search, temperature=0.01, cooling=0.99, moves=1, near=0.0, reach=10, steps=5000):
    """Moves hubs at random, and takes a worse network with a chance that falls as it cools.

    `temperature` is a share of the cost, and `cooling` multiplies it at each step. A step moves up
    to `moves` hubs. With the chance `near`, a hub moves to one of the `reach` sites nearest to it.
    """
    rng = search.rng
    distance = search.problem.instance.distance
    is_free = search.p == "free"
    hubs = rng.choice(search.sites, 1 if is_free else search.p, replace=False).tolist()
    cost = search.cost(hubs)
    for _ in range(steps):
        tried = list(hubs)
        for _ in range(rng.integers(moves) + 1):
            spokes = np.array([site for site in search.sites.tolist() if site not in tried])
            change = rng.choice(["move", "open", "close"]) if is_free else "move"
            if tried and change != "open":
                left = tried.pop(rng.integers(len(tried)))
                if len(spokes) and rng.random() < near:
                    spokes = spokes[distance[left, spokes].argsort()[:reach]]
            if len(spokes) and change != "close" and search.p != 0:
                tried.append(int(spokes[rng.integers(len(spokes))]))
        value = search.cost(tried)
        if value <= cost * (1 - temperature * math.log(1 - rng.random())):
            hubs = tried
            cost = value
        temperature *= cooling
