"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import hubsolver
from hubsolver import InputError, Problem
from hubsolver.core.files.documents import read_yaml
from hubsolver.core.notes import Note
from hubsolver.request import OPTIONS, READING, flag, notes_on, problem_from, transport_from
from sweep.study.catalog import locate
from sweep.study.options import given
from sweep.study.overrides import assigned

Workspace = Annotated[
    Path, Option(metavar="DIR", help="The folder of results and of MLflow's own store.")
]
TrackingUri = Annotated[
    str | None,
    Option(
        metavar="URI", help="An MLflow server. Default: MLFLOW_TRACKING_URI, else the workspace."
    ),
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]


def spread(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the arguments of a command's first parameter's class as options of its own."""
    group, *own = inspect.signature(command).parameters.values()
    shared = inspect.signature(group.annotation).parameters

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        command(group.annotation(**{name: given.pop(name) for name in shared}), **given)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]
    annotations = {parameter.name: parameter.annotation for parameter in parameters}
    vars(wrapper).update(__signature__=inspect.Signature(parameters))
    wrapper.__annotations__ = annotations
    return wrapper


def typed(name: str) -> Any:
    """The annotation from which Typer makes the flag of one of the solver's options."""
    option = OPTIONS[name]
    kind = option.plain_type
    if option.is_repeated:
        kind = list[str]
    elif kind not in (bool, int, float):
        kind = str
    return Annotated[kind | None, Option(flag(name), metavar=option.metavar, help=option.help)]


class ProblemFlags:
    """An instance, and a flag for each of the solver's options but `p`. `given` has those set."""

    def __init__(self, instance: Path | None = None, **flags: Any) -> None:
        self.instance = instance
        self.given = given(flags)

    def problem(self, p: Any = None) -> Problem:
        if self.instance is None and "flows" not in self.given:
            raise InputError(
                "name an instance, or its tables with --flows and --nodes or --distances"
            )
        reading = {name: value for name, value in self.given.items() if name in READING}
        instance = hubsolver.read(self.instance, **reading)
        options = self.given | {"p": p}
        if "model_parameters" in options:
            options["model_parameters"] = assigned(options["model_parameters"], "--model-parameter")
        if "fleet" in options:
            options["fleet"] = locate("fleets", options["fleet"])
        if path := options.get("transport"):
            options["transport"] = transport_from(read_yaml(Path(path)), path)
        return problem_from(instance, options)

    def notes(self, problem: Problem) -> list[Note]:
        return notes_on(problem, self.given)


def _parameter(name: str, annotation: Any) -> inspect.Parameter:
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


_INSTANCE = Argument(help="JSON, an AP or CAB file, a folder of tables, or a workbook.")
ProblemFlags.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [
        _parameter("instance", Annotated[Path | None, _INSTANCE]),
        *(_parameter(name, typed(name)) for name in OPTIONS if name != "p"),
    ]
)


@contextmanager
def writable(path: Path) -> Iterator[None]:
    try:
        yield
    except (
        FileNotFoundError,
        FileExistsError,
        IsADirectoryError,
        NotADirectoryError,
        PermissionError,
    ) as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
