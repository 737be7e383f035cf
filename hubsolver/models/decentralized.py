"""`fuzzy` and `crisp`: shippers choose between the best hub route and the direct link."""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from hubsolver.instance import Floats
from hubsolver.kernels import routes, savings
from hubsolver.kernels.fallbacks import FIELDS
from hubsolver.kernels.lanes import WIDTH
from hubsolver.models.base import Model
from hubsolver.models.blocks import aligned, in_blocks
from hubsolver.models.multiple import Kernels, Rates, RoutePricer

if TYPE_CHECKING:
    from hubsolver.problem import Problem


class DecentralizedPricer(RoutePricer):
    """Prices in float32, and is off by some 1e-8 of the all-direct cost."""

    enumerated_up_to = 600  # The program's relaxation is far from integral.

    def __init__(self, problem: Problem, corners: int) -> None:
        self._corners = corners
        self.rates = (
            Rates(1.3e-9, 9e-10, 2.1e-10) if corners == 3 else Rates(6.5e-10, 6.5e-10, 1.6e-10)
        )
        super().__init__(problem)

    def _route_tables(self) -> routes.Tables:
        problem = self.problem
        instance, transport = problem.instance, problem.transport
        distance = instance.distance.copy()
        leg = transport.leg_curve[0] * distance ** transport.leg_curve[1]
        too_far = np.where(distance > transport.max_access, np.inf, 0.0)
        speeds = np.array(
            [transport.speed_no_hub, transport.speed_one_hub, transport.speed_two_hubs]
        )
        return routes.Tables(
            collect=problem.chi * leg + too_far,
            transfer=problem.alpha * leg,
            deliver=problem.gamma * leg + too_far,
            direct=transport.direct_curve[0] * distance ** transport.direct_curve[1],
            routable=(distance >= transport.direct_below) & ~np.eye(instance.n, dtype=bool),
            distance=distance,
            sensitivity=instance.time_sensitivity.copy(),
            constant=instance.choice_constant.copy(),
            pace=1 / speeds,
            corners=self._corners,
        )

    def _kernels_for(self, order: np.ndarray) -> Kernels:
        exact, flow = self.route_tables, self.problem.instance.flow
        # The kernels give savings in integer units, the largest possible being 2^30.
        unit = float((flow * exact.routable * exact.direct).max() / 2**30) or 1.0
        tables = _savings_tables(exact, flow / unit, order)
        kept = aligned((len(tables.pairs), 2 * len(order), FIELDS, WIDTH), np.int32)
        return Kernels(savings, tables, kept, float((flow * exact.direct).sum()), -unit)

    @cached_property
    def _settled(self) -> tuple[int, np.ndarray]:
        if not self._frozen:
            return 0, self._kernels.kept
        kept = aligned(self._kernels.kept.shape, np.int32)
        savings.survey(self._kernels.tables, self._members(()), 0, kept, np.empty(0))
        return len(self._frozen), kept

    @property
    def tolerance(self) -> float:
        # A steep choice curve magnifies the rounding of travel times.
        steepness = float(np.abs(self.route_tables.sensitivity).max())
        return 1e-6 * self._kernels.base * max(2.0, steepness)


def _savings_tables(exact: routes.Tables, flow: Floats, order: np.ndarray) -> savings.Tables:
    n, dearest = len(order), exact.direct.max() or 1.0
    km = np.minimum(exact.distance, 1e15)

    def scaled(cost: Floats) -> Floats:
        return np.minimum(cost / dearest, savings.UNREACHABLE)

    def legs(cost: Floats, km: Floats) -> np.ndarray:
        return np.stack([scaled(cost), km], axis=2, dtype=np.float32)[order][:, order].copy()

    weight = np.minimum(flow * exact.routable * dearest, 1e30)
    fields = [(scaled(exact.direct), 0.0), (km, 0.0), (weight, 0.0)]
    pairs = in_blocks([*fields, (scaled(exact.deliver), savings.UNREACHABLE)], order, np.float32)
    choice = np.column_stack([exact.sensitivity, exact.constant])[order] * math.log2(math.e)
    return savings.Tables(
        pairs=pairs,
        collect=legs(exact.collect.T, km.T),
        transfer=legs(exact.transfer, km),
        choice=choice.clip(-1e15, 1e15).astype(np.float32),
        pace=exact.pace.astype(np.float32),
        fuzzy=exact.corners == 3,
        to_hubs=aligned(pairs.shape[1:], np.float32),
        onward=aligned((n, 4, WIDTH), np.float32),
        last_hub=aligned((n, WIDTH), np.int32),
        routes=aligned((2 * n, FIELDS, WIDTH), np.int32),
        place=aligned((len(pairs) + 1, WIDTH), np.int32),
        totals=aligned((n + 1, WIDTH), np.int64),
    )


def _warnings(problem: Problem) -> tuple[str, ...]:
    distance, limits = problem.instance.distance, problem.transport
    near = distance <= limits.max_access
    hubs = [*problem.frozen, *problem.candidates]
    routable = np.outer(near[:, hubs].any(axis=1), near[hubs].any(axis=0))
    routable &= (distance >= limits.direct_below) & (problem.instance.flow > 0)
    np.fill_diagonal(routable, False)
    if routable.any():
        return ()
    return (
        "the distance limits leave no pair a hub route, so all flow goes direct: "
        f"pairs under {limits.direct_below:g} km go direct, "
        f"a hub must be within {limits.max_access:g} km, "
        f"and the longest distance here is {distance.max():g}. "
        "Rescale the distances (--distance-scale) or use the median model",
    )


def _model(name: str, corners: int) -> Model:
    pricer = partial(DecentralizedPricer, corners=corners)
    return Model(
        name, pricer, direct_links=True, sums_costs=True, ga1_model="crisp", warnings=_warnings
    )


FUZZY, CRISP = _model("fuzzy", corners=3), _model("crisp", corners=1)
