"""What a replicate comes to, and its form in the journal."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

from hubsolver import Result
from tracking.journal import Journal, Json

CURVE_POINTS = 10  # The most that MLflow gets.
IMPROVEMENTS = 200  # The most that are stored.

T = TypeVar("T")


def _spread(points: Sequence[T], most: int) -> list[T]:
    """All the points, or `most` of them with the first and the last."""
    count = min(len(points), most)
    return [points[(len(points) - 1) * step // max(count - 1, 1)] for step in range(count)]


@dataclass(frozen=True, kw_only=True)
class Record:
    cost: float
    # A user's model gives its own further numbers instead of these three parts.
    direct: float | None = None
    via_hubs: float | None = None
    fixed: float | None = None
    metrics: dict[str, float] | None = None
    hubs: tuple[str, ...]
    curve: tuple[tuple[int, float], ...]  # (evaluations, cost) at some of the improvements
    evaluations: int
    seconds: float
    stop_reason: str
    lower_bound: float | None = None
    frozen_cost: float | None = None  # For GA2: the cost of its start, if GA1's does not give it.
    work: float = 0.0
    # Under single allocation: each node's place in `hubs`, and each hub's load and capacity.
    allocation: tuple[int, ...] | None = None
    loads: tuple[tuple[float, float | None], ...] | None = None
    fleet_cost: float | None = None
    is_allocation_given: bool | None = None  # By a user's solver.
    # (evaluations, seconds, cost) at each improvement.
    improvements: tuple[tuple[int, float, float], ...] | None = None

    @classmethod
    def of(cls, result: Result, frozen_cost: float | None = None) -> Self:
        network = result.network
        timed = [
            (evaluations, round(seconds, 6), cost)
            for (evaluations, cost), seconds in zip(result.curve, result.curve_seconds, strict=True)
        ]
        allocation = None
        loads = None
        if hub_of := network.allocation:
            allocation = tuple(map(network.hubs.index, hub_of.values()))
            limits = network.capacities
            loads = tuple((load, limits.get(hub)) for hub, load in network.loads().items())
        return cls(
            cost=network.cost,
            direct=network.direct,
            via_hubs=network.via_hubs,
            fixed=network.fixed,
            metrics=network.metrics or None,
            hubs=network.hubs,
            curve=tuple(_spread(result.curve, CURVE_POINTS)),
            evaluations=result.evaluations,
            seconds=result.seconds,
            stop_reason=result.stop_reason,
            lower_bound=result.lower_bound,
            frozen_cost=frozen_cost,
            work=result.work,
            allocation=allocation,
            loads=loads,
            fleet_cost=network.fleet_cost,
            is_allocation_given=result.is_allocation_given or None,
            improvements=tuple(_spread(timed, IMPROVEMENTS)),
        )

    @property
    def to_best(self) -> dict[str, float | None]:
        """When the search found its best network."""
        seconds = self.improvements[-1][1] if self.improvements else None
        return {"seconds_to_best": seconds, "evaluations_to_best": self.curve[-1][0]}

    def assignment(self, nodes: Sequence[str]) -> dict[str, str] | None:
        if self.allocation is None:
            return None
        return {node: self.hubs[k] for node, k in zip(nodes, self.allocation, strict=True)}


@dataclass(frozen=True)
class Failed:
    error: str
    # None unless a user's code is at fault, which a further try would not mend. It may be empty.
    traceback: str | None = None


Answer = Record | Failed | None  # None: not computed yet.


def best_of(answers: Iterable[Answer]) -> Record | None:
    """The cheapest record; of equals, the first."""
    return min((a for a in answers if isinstance(a, Record)), key=lambda r: r.cost, default=None)


def store_record(journal: Journal, key: str, record: Record | Failed) -> None:
    journal.add(key, {name: value for name, value in vars(record).items() if value is not None})


def stored_records(journal: Journal, keys: Sequence[str]) -> list[Answer]:
    found = journal.records(keys)
    return [_from_json(found[key]) if key in found else None for key in keys]


def _from_json(data: Json) -> Record | Failed:
    if "error" in data:
        return Failed(**data)
    tuples: Json = {"hubs": tuple(data["hubs"]), "curve": tuple(map(tuple, data["curve"]))}
    if "improvements" in data:
        tuples["improvements"] = tuple(map(tuple, data["improvements"]))
    if "allocation" in data:
        tuples |= {
            "allocation": tuple(data["allocation"]),
            "loads": tuple(map(tuple, data["loads"])),
        }
    return Record(**data | tuples)
