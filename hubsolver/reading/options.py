"""The options of `read` that decide how a file is understood."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from hubsolver.core.errors import InputError
from hubsolver.reading.units import KM


@dataclass(frozen=True)
class Options:
    scale: float | None
    unit: str | None
    detour: float | None
    decimal: str | None
    encoding: str | None
    flow_column: str | None
    where: dict[str, list[str]]  # The values to keep, by column.
    only_named: bool

    def __post_init__(self) -> None:
        for name, factor in (("distance scale", self.scale), ("detour", self.detour)):
            if factor is not None and not 0 < factor < math.inf:
                raise InputError(f"the {name} must be above 0, not {factor}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.unit not in (None, *KM):
            raise InputError(f"the distance unit must be one of {', '.join(KM)}, not {self.unit!r}")


def conditions(where: Mapping[str, object] | Iterable[str] | None) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    if isinstance(where, Mapping):
        for column, values in where.items():
            several = values if isinstance(values, list | tuple | set | range) else [values]
            found[str(column)] = [str(value) for value in several]
        return found
    for condition in [where] if isinstance(where, str) else where or ():
        column, equals, value = str(condition).partition("=")
        if not equals or not column.strip():
            raise InputError(f"--where {condition!r}: expected COLUMN=VALUE, such as year=2024")
        found.setdefault(column.strip(), []).append(value.strip())
    return found
