"""The fuzzy model with a triangular fuzzy demand, whose spreads are made up.

hubsweep solve examples/brazil --p 6 --model examples/models/fuzzy_demand.py:cost
"""

import numpy as np


def cost(problem, hubs, spread=0.5, caution=0.8):
    """A pair's demand is (1 - s, 1, 1 + s) times its flow, where s is greater for smaller places.

    The network's cost is then a triangular number too. It is ranked by its total integral value
    (Liou and Wang, 1992), in which `caution` is the weight of the high side.
    """
    network = problem.network(hubs, model="fuzzy")
    flow = problem.instance.flow
    size = flow.sum(axis=0) + flow.sum(axis=1)
    doubt = spread * (1 - size / size.max())
    swing = np.vdot(flow * (doubt[:, None] + doubt) / 2, network.unit_cost)
    low, likely, high = network.cost - swing, network.cost, network.cost + swing
    ranked = (caution * high + likely + (1 - caution) * low) / 2
    return {"cost": ranked, "lowest": low, "likely": likely, "highest": high}
