"""The cost of a given network, in float64, with its parts and its routes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from hubsolver.errors import InputError
from hubsolver.instance import Floats
from hubsolver.kernels import routes
from hubsolver.problem import Problem

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Network:
    """Open hubs and what they cost: `cost` = `direct` + `via_hubs` + `fixed`.

    `direct` is paid by flow that goes direct, including the shippers who decline a hub route.
    `all_direct` is the cost with no hub at all; the classic models have none.
    """

    problem: Problem = field(repr=False)
    hubs: tuple[str, ...]
    cost: float
    direct: float
    via_hubs: float
    fixed: float
    all_direct: float | None
    _via: np.ndarray = field(repr=False)
    _share: Floats = field(repr=False)
    _unit_cost: Floats = field(repr=False)

    @property
    def new_hubs(self) -> tuple[str, ...]:
        return tuple(hub for hub in self.hubs if hub not in self.problem.existing)

    def routes(self) -> "pd.DataFrame":
        """A row for each pair: its hubs (missing if it goes direct), their share, and its cost."""
        import pandas as pd

        instance = self.problem.instance
        counted = ~np.eye(instance.n, dtype=bool) | (not self.problem.decentralized)
        origin, destination = np.nonzero(counted)
        ends = {"origin": origin, "destination": destination}
        ends |= {"first_hub": self._via[0][counted], "last_hub": self._via[1][counted]}
        names = pd.Index(instance.nodes)
        table = pd.DataFrame({k: pd.Categorical.from_codes(v, names) for k, v in ends.items()})
        table["flow"], table["share"] = instance.flow[counted], self._share[counted]
        table["unit_cost"] = self._unit_cost[counted]
        table["cost"] = table["flow"] * table["unit_cost"]
        return table

    def link_flows(self) -> Floats:
        """The flow that hub routes put on each link, n×n with origins as rows."""
        n = self.problem.instance.n
        i, j, k, m, flow = self._routed()
        links = sum(np.bincount(a * n + b, flow, n * n) for a, b in ((i, k), (k, m), (m, j)))
        return np.reshape(links, (n, n)) * ~np.eye(n, dtype=bool)

    def throughput(self) -> dict[str, float]:
        """The flow that passes each hub, counted once for each route."""
        instance = self.problem.instance
        _, _, k, m, flow = self._routed()
        passing = np.bincount(k, flow, instance.n) + np.bincount(m, flow * (k != m), instance.n)
        return dict(zip(self.hubs, passing[instance.indices(self.hubs)].tolist(), strict=True))

    def _routed(self) -> tuple[np.ndarray, ...]:
        i, j = np.nonzero(self._via[0] >= 0)
        return i, j, *self._via[:, i, j], self.problem.instance.flow[i, j] * self._share[i, j]


def evaluate(problem: Problem, hubs: Iterable[str | int] = ()) -> Network:
    """Prices the network of the named `hubs` and the problem's existing ones; `p` plays no part.

    Raises InputError for an unknown name, a node that may not become a hub, or no hub at all
    under `median` or `center`.
    """
    instance = problem.instance
    new = set(instance.indices(hubs)) - set(problem.frozen)
    for barred in sorted(new - set(problem.candidates)):
        raise InputError(f"{instance.source}: hubs: {instance.nodes[barred]!r} may not be a hub")
    if not new and not problem.frozen and not problem.decentralized:
        raise InputError(f"{instance.source}: {problem.model} needs at least one hub")
    return network_of(problem, route_tables(problem), sorted(new))


def network_of(problem: Problem, tables: routes.Tables, new: Sequence[int]) -> Network:
    instance, n = problem.instance, problem.instance.n
    hubs = np.array(sorted([*problem.frozen, *new]), dtype=np.int64)
    legs = np.stack([tables.collect[:, hubs], tables.deliver[hubs].T])
    if problem.decentralized:  # A hub sends and receives through itself alone.
        legs[:, hubs] = np.where(np.eye(len(hubs)), 0, np.inf)
    usable = np.ascontiguousarray(hubs[legs.argsort(axis=2, kind="stable")])
    via, figures = np.full((2, n, n), -1, dtype=np.int64), np.zeros((2, n, n))
    routes.best_routes(tables, usable, np.isfinite(legs).sum(axis=2), via, figures)
    share, route = figures
    by_hubs, by_direct = share * route, (1 - share) * tables.direct
    via_hubs = float(route.max() if problem.model == "center" else (instance.flow * by_hubs).sum())
    direct = float((instance.flow * by_direct).sum())
    fixed = float(problem.opening_cost[hubs].sum())
    all_direct = float((instance.flow * tables.direct).sum()) if problem.decentralized else None
    parts = direct + via_hubs + fixed, direct, via_hubs, fixed, all_direct
    return Network(problem, instance.names(hubs), *parts, via, share, by_hubs + by_direct)


def route_tables(problem: Problem) -> routes.Tables:
    instance, transport = problem.instance, problem.transport
    distance = instance.distance.copy()
    leg, direct, too_far = distance, np.zeros_like(distance), np.zeros_like(distance)
    routable = np.ones(distance.shape, dtype=bool)
    if problem.decentralized:
        leg = transport.leg_curve[0] * distance ** transport.leg_curve[1]
        direct = transport.direct_curve[0] * distance ** transport.direct_curve[1]
        too_far[distance > transport.max_access] = np.inf
        routable = (distance >= transport.direct_below) & ~np.eye(instance.n, dtype=bool)
    return routes.Tables(
        collect=problem.chi * leg + too_far,
        transfer=problem.alpha * leg,
        deliver=problem.gamma * leg + too_far,
        direct=direct,
        routable=routable,
        distance=distance,
        sensitivity=instance.time_sensitivity.copy(),
        constant=instance.choice_constant.copy(),
        pace=1
        / np.array([transport.speed_no_hub, transport.speed_one_hub, transport.speed_two_hubs]),
        corners={"fuzzy": 3, "crisp": 1}.get(problem.model, 0),
    )
