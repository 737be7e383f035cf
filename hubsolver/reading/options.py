"""The options of `read`. A new one is declared here, and used by its reader."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain, combinations
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, Field

from hubsolver.core.errors import InputError, suggest
from hubsolver.core.files.documents import Several, Whole, as_list
from hubsolver.core.notes import Subject
from hubsolver.core.options import option
from hubsolver.reading.units import FEET, KM

if TYPE_CHECKING:
    import pandas as pd

Table: TypeAlias = "str | PathLike[str] | pd.DataFrame"


def _conditions_of_study(value: Any) -> Any:
    """Also takes COLUMN=VALUE, as the command does."""
    return conditions(value if isinstance(value, dict) else as_list(value))


def _columns_of_study(value: Any) -> Any:
    return named_columns(value if isinstance(value, dict) else as_list(value))


COORDINATES = ("latitude", "longitude", "x", "y")
PAIR_ROLES = (
    *("origin", "destination", "flow", "return_flow", "distance"),
    *(f"{end}_{name}" for end in ("origin", "destination") for name in COORDINATES),
)
NODE_ROLES = ("name", "code", *COORDINATES, "fixed_cost", "capacity", "handling_cost")
# The roles of one table that no two may share a column.
_APART = (
    [role for role in PAIR_ROLES if role not in ("return_flow", "distance")],
    ("name", *NODE_ROLES[2:]),
)

Columns = Annotated[dict[str, Several[str]], BeforeValidator(_columns_of_study)]
Conditions = Annotated[dict[str, Several[str]], BeforeValidator(_conditions_of_study)]


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """A study crosses them in this order."""

    nodes: "Table | None" = option(str, "TABLE", "The nodes' file or sheet, or none.", is_path=True)
    flows: "Table | None" = option(
        str, "TABLE", "The flows' file or sheet.", crossed=True, is_path=True
    )
    distances: "Table | None" = option(str, "TABLE", "The distances' file or sheet.", is_path=True)
    flow_column: str | None = option(
        str,
        "NAME",
        "The column of flows, or 'rows' to count them.",
        subject=Subject.FLOWS,
        crossed=True,
    )
    fixed_costs: str | PathLike[str] | None = option(
        str,
        "FILE",
        "One cost for each node, in order, or none.",
        subject=Subject.FIXED_COSTS,
        crossed=True,
        is_path=True,
    )
    capacities: str | PathLike[str] | None = option(
        str,
        "FILE",
        "One capacity for each node, in order, or none.",
        subject=Subject.CAPACITIES,
        crossed=True,
        is_path=True,
    )
    handling_cost: float | None = option(
        Annotated[float, Field(ge=0)],
        "X",
        "The cost per ton at each hub that it passes.",
        subject=Subject.HANDLING_COSTS,
        crossed=True,
        prefix="handling=",
    )
    first: int | None = option(Whole, "N", "Use only the first N nodes.", crossed=True)
    distance_scale: float | None = option(
        float, "X", "Multiplies the distances as written.", crossed=True
    )
    detour: float | None = option(
        float, "X", "Multiplies distances computed from coordinates.", crossed=True
    )
    normalize_flows: bool = option(
        bool, "", "Divide flows by their sum.", default=False, subject=Subject.FLOWS
    )
    decimal: Literal[".", ","] | None = option(
        Literal[".", ","], "MARK", "The tables' decimal mark: . or ,"
    )
    encoding: str | None = option(str, "NAME", "The code page of files not in Unicode.")
    where: Mapping[str, object] | Iterable[str] | None = option(
        Conditions, "COLUMN=VALUE", "Use only such rows. May be repeated."
    )
    distance_unit: Literal["km", "mi", "m", "nmi"] | None = option(
        Literal["km", "mi", "m", "nmi"], "km|mi|m|nmi", "The unit of the distances, or of x and y."
    )
    only_named: bool = option(bool, "", "Leave out the nodes that no flow names.", default=False)
    column: Mapping[str, object] | Iterable[str] | None = option(
        Columns, "ROLE=HEADING", "Says what a table's column holds. May be repeated."
    )
    unknown_nodes: Literal["drop"] | None = option(
        Literal["drop"], "drop", "Leave out places that have no coordinates or distances."
    )

    def __post_init__(self) -> None:
        for name, factor in (("distance scale", self.distance_scale), ("detour", self.detour)):
            if factor is not None and not 0 < factor < math.inf:
                raise InputError(f"the {name} must be above 0, not {factor}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.distance_unit not in (None, *KM):
            units = ", ".join(KM)
            raise InputError(
                f"the distance unit must be one of {units}, not {self.distance_unit!r}. "
                f"For any other, give the km that it stands for, as for feet: {FEET}"
            )
        if self.unknown_nodes not in (None, "drop"):
            raise InputError(f"--unknown-nodes takes only drop, not {self.unknown_nodes!r}")
        vars(self)["where"] = conditions(self.where)
        vars(self)["column"] = named_columns(self.column)
        if self.flow_column and self.headings.get("flow", [self.flow_column]) != [self.flow_column]:
            raise InputError("--flow-column and --column flow name different columns")

    @property
    def headings(self) -> dict[str, list[str]]:
        """`column`, by role. Two tables may each have a heading of their own for one."""
        return named_columns(self.column)

    @property
    def kept_values(self) -> dict[str, list[str]]:
        """`where`, as the values to keep in each column."""
        return conditions(self.where)

    @property
    def tables(self) -> "dict[str, Table | None]":
        return {"nodes": self.nodes, "flows": self.flows, "distances": self.distances}


def named_columns(given: Mapping[str, object] | Iterable[str] | None) -> dict[str, list[str]]:
    found = conditions(given, "--column {!r}: expected ROLE=HEADING, such as origin=Von")
    roles = (*PAIR_ROLES, *NODE_ROLES)
    for role in found:
        if role not in roles:
            hint = suggest(role, roles) or f"; there are {', '.join(roles)}"
            raise InputError(f"there is no role {role!r}{hint}", place="--column")
    for first, second in chain(*(combinations(roles, 2) for roles in _APART)):
        ours, theirs = (
            [each.casefold() for each in found.get(role, ())] for role in (first, second)
        )
        if ours and ours == theirs:
            cause = f"{found[first][0]!r} cannot hold both the {first} and the {second}"
            raise InputError(cause, place="--column")
    return found


def conditions(
    where: Mapping[str, object] | Iterable[str] | None,
    refusal: str = "--where {!r}: expected COLUMN=VALUE, such as year=2024",
) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    if isinstance(where, Mapping):
        for column, values in where.items():
            several = values if isinstance(values, list | tuple | set | range) else [values]
            found[str(column)] = [str(value) for value in several]
        return found
    for condition in [where] if isinstance(where, str) else where or ():
        column, equals, value = str(condition).partition("=")
        if not equals or not column.strip():
            raise InputError(refusal.format(condition))
        found.setdefault(column.strip(), []).append(value.strip())
    return found
