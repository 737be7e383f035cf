"""The fuzzy model with a price on CO2. The emission rates are made up.

hubsweep solve examples/brazil --p 6 --model examples/models/green.py:cost
"""

import numpy as np


def cost(problem, hubs, price=50.0, direct_rate=1.1e-4, spoke_rate=0.9e-4, trunk_rate=0.5e-4):
    """`price` is that of a ton of CO2. The rates are tons of CO2 for a ton-km of freight."""
    network = problem.network(hubs, model="fuzzy")
    km = problem.instance.distance
    nodes = np.arange(len(km))
    k, m = network.first_hub, network.last_hub  # They are -1 where the share is 0.
    by_hubs = spoke_rate * (km[nodes[:, None], k] + km[m, nodes]) + trunk_rate * km[k, m]
    per_ton = network.share * by_hubs + (1 - network.share) * direct_rate * km
    co2 = np.vdot(problem.instance.flow, per_ton)
    return {"cost": network.cost + price * co2, "co2": co2, "logistics": network.cost}
