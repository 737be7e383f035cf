"""An instance: named nodes and what is known about them."""

import hashlib
import json
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hubsolver.core.errors import InputError, suggest
from hubsolver.core.notes import Note, Subject, as_notes

Floats = NDArray[np.float64]

MAX_NODES = 2000
LARGEST_VALUE = 1e30
NODE_DEFAULTS = {"fixed_cost": 0.0, "time_sensitivity": -1.0, "choice_constant": 0.0}
_UNACCENTED = str.maketrans("ıłøđ", "ilod")  # Unicode gives these no plain form.


def check_size(n: int, source: str) -> None:
    """Refuses a number of nodes that the solver does not take."""
    if not 2 <= n <= MAX_NODES:
        raise InputError(f"{n:,} nodes, but an instance has 2 to {MAX_NODES:,}", source)


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Places, with the distances and the flows between them. `read` makes one from files.

    Args:
        nodes: The places' names.
        distance: In km, n×n, with origins as rows.
        flow: The tons to be sent, n×n, with origins as rows.
        fixed_cost: For each node, the cost of opening a hub there. Default: 0.
        time_sensitivity: For each node, how shippers weigh time when it is their hub. Default: -1.
        choice_constant: For each node, their leaning whatever the time. Default: 0.
        coordinates: For each node (x, y), or (longitude, latitude). They serve maps.
        geographic: Whether the coordinates are longitudes and latitudes.
        existing: The hubs that are open already.
        candidates: The nodes that may become hubs. Default: all.
        defaults: What the file says of the problem: model, p, alpha, chi and gamma.
        notes: What was assumed in reading it.
        source: Its name in messages.
        warnings: What may have been misread.
        capacity: For each node, the most flow that may start at the places of a hub there.
            Infinity is no limit. Only single allocation applies it.
        capacity_fault: Why the file's capacities could not be read. Single allocation then
            refuses the instance.
        handling_cost: For each node, the cost per ton that passes through a hub there.
        handling_cost_fault: Why those could not be read. Only `center` then takes the instance.
        aliases: For other names, such as codes, the node that each stands for.

    Raises:
        InputError: For a wrong shape, a doubled name, or a value out of range.

    Example:
        >>> hubsolver.Instance(["Ash", "Elm"], [[0, 500], [500, 0]], [[0, 8], [3, 0]]).n
        2
    """

    nodes: tuple[str, ...]
    distance: Floats
    flow: Floats
    fixed_cost: Floats = field(default_factory=lambda: np.empty(0))
    time_sensitivity: Floats = field(default_factory=lambda: np.empty(0))
    choice_constant: Floats = field(default_factory=lambda: np.empty(0))
    coordinates: Floats | None = None
    geographic: bool = False
    existing: tuple[str, ...] = ()
    candidates: tuple[str, ...] | None = None
    defaults: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    source: str = "instance"
    warnings: tuple[str, ...] = ()
    capacity: Floats | None = None
    capacity_fault: str | None = None
    handling_cost: Floats | None = None
    handling_cost_fault: str | None = None
    aliases: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        values = vars(self)
        values["nodes"] = tuple(map(str, self.nodes))
        values["notes"] = as_notes(self.notes)
        values["warnings"] = as_notes(self.warnings, is_warning=True)
        check_size(self.n, self.source)
        for name, count in Counter(self.nodes).items():
            if count > 1 or not name.strip():
                cause = f"{name!r} appears {count} times" if name.strip() else "a name is empty"
                raise InputError(cause, self.source, "nodes")
        for name, default in NODE_DEFAULTS.items():
            if values[name] is None or (hasattr(values[name], "__len__") and not len(values[name])):
                values[name] = np.full(self.n, default)
                values["notes"] += (_note_on_default(name),)
            values[name] = self._checked(name, (self.n,), signed=name != "fixed_cost")
        for name in ("distance", "flow"):
            values[name] = self._checked(name, (self.n, self.n), signed=False)
        if self.coordinates is not None:
            values["coordinates"] = self._checked("coordinates", (self.n, 2), signed=True)
        if self.capacity is not None:
            capacity = self._checked("capacity", (self.n,), signed=False)
            values["capacity"] = capacity if np.isfinite(capacity).any() else None
        if self.handling_cost is not None:
            handling = self._checked("handling_cost", (self.n,), signed=False)
            values["handling_cost"] = handling if handling.any() else None
        if self.distance.diagonal().any():
            node = self.nodes[np.flatnonzero(self.distance.diagonal())[0]]
            raise InputError(f"distance from {node!r} to itself is not 0", self.source)
        values["existing"] = self.names(self.indices(self.existing, "existing"))
        if self.candidates is not None:
            values["candidates"] = self.names(self.indices(self.candidates, "candidates"))

    def _checked(self, name: str, shape: tuple[int, ...], signed: bool) -> Floats:
        wanted = f"{self.source}: {name} must hold {' × '.join(map(str, shape))} numbers"
        try:
            array = np.array(getattr(self, name), dtype=np.float64, order="C")
        except (TypeError, ValueError, OverflowError):
            raise InputError(wanted) from None
        if array.shape != shape:
            raise InputError(f"{wanted}, not {' × '.join(map(str, array.shape)) or 1}")
        good = (array <= LARGEST_VALUE) & (array >= (-LARGEST_VALUE if signed else 0))
        if name == "capacity":
            good |= array == np.inf
        if not good.all():
            place = np.argwhere(~good)[0]
            value = array[tuple(place)]
            where = ", ".join(
                f"{a} {i + 1}" for a, i in zip(("row", "column"), place, strict=False)
            )
            cause = "negative" if value < 0 and not signed else "not a finite number below 1e30"
            raise InputError(f"{name}, {where}: {value:g} is {cause}", self.source)
        array.flags.writeable = False
        return array

    def __repr__(self) -> str:
        return f"<Instance {self.source!r} of {self.n} nodes>"

    @property
    def n(self) -> int:
        return len(self.nodes)

    @cached_property
    def digest(self) -> str:
        """A hash of all the data that decide answers but capacities, wherever they were read."""
        digest = hashlib.sha256(json.dumps([self.nodes, self.candidates]).encode())
        for name in ("distance", "flow", *NODE_DEFAULTS, "handling_cost"):
            values = getattr(self, name)
            if values is not None:
                digest.update(values.astype("<f8").tobytes())
        return digest.hexdigest()[:24]

    def indices(self, names: Iterable[str | int], role: str = "hubs") -> list[int]:
        """The positions of the named nodes, in node order. An unknown name is an InputError."""
        position = {name: i for i, name in enumerate(self.nodes)}
        found: set[int] = set()
        for name in map(str, [names] if isinstance(names, str) else names):
            name = name if name in position else self.name_of(name)
            if name not in position:
                hint = suggest(name, [*self.nodes, *self.aliases])
                raise InputError(f"no node is named {name!r}{hint}", self.source, role)
            if position[name] in found:
                raise InputError(f"{name!r} is given twice", self.source, role)
            found.add(position[name])
        return sorted(found)

    def name_of(self, name: object) -> str:
        """The node's own name, for any spelling of it or of an alias that fits no other node."""
        text = str(name)
        if text in self.nodes or text in self.aliases:
            return text if text in self.nodes else self.aliases[text]
        fitting = self._by_plain_name.get(_plain(text), set())
        return min(fitting) if len(fitting) == 1 else text

    @cached_property
    def _by_plain_name(self) -> dict[str, set[str]]:
        nodes = defaultdict(set)
        for spelling, name in [*zip(self.nodes, self.nodes, strict=True), *self.aliases.items()]:
            nodes[_plain(spelling)].add(name)
        return nodes

    def names(self, indices: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.nodes[i] for i in indices)


def _plain(name: str) -> str:
    """Without accents, case and spaces, as the map's search has it."""
    letters = unicodedata.normalize("NFKD", name).casefold().translate(_UNACCENTED)
    return re.sub(r"[\u0300-\u036f\s]", "", letters)


def _note_on_default(name: str) -> Note:
    value = f"it is {NODE_DEFAULTS[name]:g} at every node"
    return Note(
        f"no {name} is given, so {value}",
        Subject.FIXED_COSTS if name == "fixed_cost" else Subject.CHOICE,
        general=f"where no {name} is given, {value}",
    )


def first_nodes(instance: Instance, count: int) -> Instance:
    """The instance cut down to its first `count` nodes."""
    if not 2 <= count <= instance.n:
        raise InputError(f"first must be 2 to {instance.n}, not {count}", instance.source)
    kept = instance.nodes[:count]
    allowed = instance.candidates
    by_node = {}
    for name in ("coordinates", "capacity", "handling_cost", *NODE_DEFAULTS):
        values = getattr(instance, name)
        if values is not None:
            by_node[name] = values[:count]
    return replace(
        instance,
        nodes=kept,
        distance=instance.distance[:count, :count],
        flow=instance.flow[:count, :count],
        existing=tuple(name for name in instance.existing if name in kept),
        candidates=None if allowed is None else tuple(name for name in allowed if name in kept),
        aliases={alias: name for alias, name in instance.aliases.items() if name in kept},
        notes=(*instance.notes, f"only the first {count} nodes are used"),
        **by_node,
    )


def with_capacities(instance: Instance, values: Any) -> Instance:
    """With the capacities that its own file gives, or else with what is wrong with them."""
    try:
        return replace(instance, capacity=values)
    except InputError as error:
        return replace(instance, capacity_fault=str(error))


def with_handling_cost(instance: Instance, cost: float) -> Instance:
    """With one handling cost at every node, in the place of any of its own."""
    if not isinstance(cost, Real) or isinstance(cost, bool) or not 0 <= float(cost) < LARGEST_VALUE:
        raise InputError(f"the handling cost must be a number of 0 or more, not {cost!r}")
    notes = (
        *instance.notes,
        Note(f"handling costs {cost:g} per ton at every hub", Subject.HANDLING_COSTS),
    )
    costs = np.full(instance.n, cost)
    return replace(instance, handling_cost=costs, handling_cost_fault=None, notes=notes)


def plane_distances(points: Floats) -> Floats:
    """Straight-line distances between the rows of `points`."""
    return np.sqrt(((points[:, None] - points[None]) ** 2).sum(axis=2))
