"""How an option is declared: once, as a field of a dataclass.

The command's flags, a study's keys, stored keys, MLflow's parameters and the CSV columns are all
made from these declarations.
"""

from dataclasses import dataclass, field, fields
from typing import Annotated, Any, get_args, get_origin

from hubsolver.core.notes import Subject


@dataclass(frozen=True)
class Option:
    kind: Any  # The type of one value, as a study checks it.
    metavar: str  # The value's name in the command's help.
    help: str
    subject: Subject | None = None  # Under a model that does not read this, it gets a warning.
    crossed: bool = False  # Whether a study may list several values, and has a case for each.
    prefix: str | None = None  # What stands before its value in a case's label, if not "name=".
    is_repeated: bool = False  # Whether its flag may be given several times.
    flag: str | None = None  # If it is not made from the name.
    is_path: bool = False  # Whether it may name a file, which a study finds in its data folder.

    @property
    def plain_type(self) -> Any:
        """`kind` without its constraints."""
        return get_args(self.kind)[0] if get_origin(self.kind) is Annotated else self.kind


def option(kind: Any, metavar: str, help: str, *, default: Any = None, **more: Any) -> Any:
    """A dataclass's field that is an `Option`."""
    return field(default=default, metadata={"option": Option(kind, metavar, help, **more)})


def options_of(declaring: Any) -> dict[str, Option]:
    """The options that a dataclass declares, by name."""
    return {each.name: each.metadata["option"] for each in fields(declaring) if each.metadata}
