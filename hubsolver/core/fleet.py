"""A fleet: the vehicles by which a finished network is evaluated."""

from dataclasses import asdict, dataclass, field
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from hubsolver.core.errors import InputError
from hubsolver.core.files.documents import Strict, check_format, read_yaml, validated

FORMAT = 1
MOST_TYPES = 8  # The search for the cheapest mix grows steeply with their number.
WIDEST = 1e6  # The largest capacity over the smallest.


def _not_tiny(value: float) -> float:
    if value < 1e-12:
        raise ValueError(f"should be at least 1e-12, not {value:g}")
    return value


Positive = Annotated[float, Field(gt=0, lt=1e15), AfterValidator(_not_tiny)]
Rate = Annotated[float, Field(ge=0, lt=1e15)]


class _Vehicle(Strict):
    name: Annotated[str, Field(pattern=r"\S")]
    capacity: Positive
    per_km: Rate
    per_trip: Rate = 0.0


class _File(Strict):
    format: int = FORMAT
    note: str | None = None
    dispatches: Positive
    vehicles: Annotated[list[_Vehicle], Field(min_length=1, max_length=MOST_TYPES)]

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        names = [vehicle.name for vehicle in self.vehicles]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"vehicles: {name!r} is given twice")
        capacities = [vehicle.capacity for vehicle in self.vehicles]
        if max(capacities) > WIDEST * min(capacities):
            raise ValueError("vehicles: one capacity is over a million times another")
        return self


@dataclass(frozen=True)
class Vehicle:
    name: str
    capacity: float
    per_km: float
    per_trip: float = 0.0


@dataclass(frozen=True)
class Fleet:
    """`dispatches` are the departures in the period that the flows cover."""

    dispatches: float
    vehicles: tuple[Vehicle, ...]
    note: str | None = field(default=None, compare=False)  # Shown beside its figures.

    @classmethod
    def of(cls, given: "Fleet | str | PathLike[str] | dict[str, Any]") -> "Fleet":
        """From a file, or from such a file's content. Raises InputError."""
        if isinstance(given, Fleet):
            return given
        if not isinstance(given, str | PathLike | dict):
            raise InputError(f"should be a file, not {given!r:.60}", place="fleet")
        source = "fleet" if isinstance(given, dict) else given
        data = given if isinstance(given, dict) else read_yaml(Path(given))
        check_format(data, FORMAT, source)
        file = validated(_File, data, source)
        return cls(
            file.dispatches, tuple(Vehicle(**dict(each)) for each in file.vehicles), file.note
        )

    def to_json(self) -> dict[str, Any]:
        return {"dispatches": self.dispatches, "vehicles": list(map(asdict, self.vehicles))}
