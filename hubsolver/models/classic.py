"""`median` and `center`: every pair takes its cheapest route through the hubs."""

import numpy as np

from hubsolver.instance import Floats
from hubsolver.kernels import classic, routes
from hubsolver.kernels.fallbacks import FIELDS
from hubsolver.kernels.lanes import WIDTH
from hubsolver.models.base import Model
from hubsolver.models.blocks import aligned, in_blocks
from hubsolver.models.multiple import Kernels, Rates, RoutePricer


class ClassicPricer(RoutePricer):
    rates = Rates(price=1e-10, swaps=2.3e-10, survey=6e-11)
    enumerated_up_to = 30  # The median's program is nearly integral.

    def _route_tables(self) -> routes.Tables:
        problem, distance = self.problem, self.problem.instance.distance.copy()
        return routes.Tables(
            collect=problem.chi * distance,
            transfer=problem.alpha * distance,
            deliver=problem.gamma * distance,
            direct=np.zeros_like(distance),
            routable=np.ones(distance.shape, dtype=bool),
            distance=distance,
            sensitivity=np.zeros(len(distance)),
            constant=np.zeros(len(distance)),
            pace=np.zeros((3, 3)),
            corners=0,
        )

    def _kernels_for(self, order: np.ndarray) -> Kernels:
        center = not self.problem.cost_model.sums_costs
        tables = _classic_tables(self.route_tables, self.problem.instance.flow, order, center)
        kept = aligned((len(tables.pairs), len(order), FIELDS, WIDTH), np.float64)
        return Kernels(classic, tables, kept)


def _classic_tables(
    exact: routes.Tables, flow: Floats, order: np.ndarray, center: bool
) -> classic.Tables:
    n, weight = len(order), np.ones_like(flow) if center else flow
    blank = aligned((1, FIELDS, WIDTH), np.float64)
    blank[0, [0, 3, 4]] = -classic.NO_ROUTE
    return classic.Tables(
        pairs=in_blocks([(weight, 0.0), (exact.deliver, classic.NO_ROUTE)], order, np.float64),
        collect=exact.collect[order][:, order].copy(),
        transfer=exact.transfer[order][:, order].copy(),
        center=center,
        onward=aligned((n, 4, WIDTH), np.float64),
        inward=np.zeros((n, 4)),
        blank=blank,
        totals=aligned((n + 1, WIDTH), np.float64),
    )


MEDIAN = Model("median", ClassicPricer, direct_links=False, sums_costs=True, ga1_model="median")
CENTER = Model("center", ClassicPricer, direct_links=False, sums_costs=False, ga1_model="center")
