"""The options of `read`. A new one is declared here, and used by its reader."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain, combinations
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, Field

from hubsolver.core.errors import InputError, suggest
from hubsolver.core.files.documents import Names, Several, Whole, as_list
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

    nodes: "Table | None" = option(
        str,
        "TABLE",
        "The file or sheet with the table of nodes, or 'none' to use no such table.",
        is_path=True,
    )
    flows: "Table | None" = option(
        str, "TABLE", "The file or sheet with the table of flows.", crossed=True, is_path=True
    )
    distances: "Table | None" = option(
        str, "TABLE", "The file or sheet with the table of distances.", is_path=True
    )
    flow_column: str | None = option(
        str,
        "NAME",
        "The heading of the column of flows, or 'rows' to count each row as a flow of 1.",
        subject=Subject.FLOWS,
        crossed=True,
    )
    fixed_costs: str | PathLike[str] | None = option(
        str,
        "FILE",
        "A file with each node's fixed cost, or 'none' to leave fixed costs out.",
        subject=Subject.FIXED_COSTS,
        crossed=True,
        is_path=True,
    )
    capacities: str | PathLike[str] | None = option(
        str,
        "FILE",
        "A file with each node's capacity, or 'none' to leave capacities out.",
        subject=Subject.CAPACITIES,
        crossed=True,
        is_path=True,
    )
    handling_cost: float | None = option(
        Annotated[float, Field(ge=0)],
        "X",
        "The cost that a ton pays at each hub that it passes.",
        subject=Subject.HANDLING_COSTS,
        crossed=True,
        prefix="handling=",
    )
    first: int | None = option(Whole, "N", "Use only the first N nodes.", crossed=True)
    distance_scale: float | None = option(
        float, "X", "A factor by which the distances in the file are multiplied.", crossed=True
    )
    detour: float | None = option(
        float,
        "X",
        "A factor by which distances that are computed from coordinates are multiplied.",
        crossed=True,
    )
    normalize_flows: bool = option(
        bool, "", "Divide every flow by the sum of all flows.", default=False, subject=Subject.FLOWS
    )
    decimal: Literal[".", ","] | None = option(
        Literal[".", ","], "MARK", "The decimal mark of the tables: a point or a comma."
    )
    encoding: str | None = option(
        str, "NAME", "The encoding of text files that are not in Unicode, such as cp1252."
    )
    where: Mapping[str, object] | Iterable[str] | None = option(
        Conditions,
        "COLUMN=VALUE",
        "Use only the rows with this value in this column. It may be repeated.",
        is_repeated=True,
    )
    sum_over: str | Iterable[str] | None = option(
        Names,
        "COLUMN",
        "Add up the rows that differ in this column of years or scenarios. It may be repeated.",
        is_repeated=True,
    )
    distance_unit: Literal["km", "mi", "m", "nmi"] | None = option(
        Literal["km", "mi", "m", "nmi"], "km|mi|m|nmi", "The unit of the distances, or of x and y."
    )
    only_named: bool = option(bool, "", "Leave out the nodes that no flow names.", default=False)
    column: Mapping[str, object] | Iterable[str] | None = option(
        Columns,
        "ROLE=HEADING",
        "Name the column that holds a role, such as origin=Von. It may be repeated.",
        is_repeated=True,
    )
    unknown_nodes: Literal["drop"] | None = option(
        Literal["drop"], "drop", "Leave out places that have no coordinates or distances."
    )

    def __post_init__(self) -> None:
        for name, factor in (("distance scale", self.distance_scale), ("detour", self.detour)):
            if factor is not None and not 0 < factor < math.inf:
                raise InputError(f"the {name} must be above 0, not {factor}")
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(f"encoding: {self.encoding!r} is not a known encoding") from None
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
    def summed_columns(self) -> list[str]:
        """`sum_over`, as a list."""
        return [self.sum_over] if isinstance(self.sum_over, str) else [*(self.sum_over or ())]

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
