"""Options that several commands share."""

import csv
import functools
import inspect
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

from typer import Argument, Option

import hubsolver
from hubsolver import InputError, Instance, Problem, Transport
from hubsolver.backend import Note, Strict, read_yaml, validated
from sweep.study.catalog import locate
from sweep.study.options import OPTIONS, PROBLEM, READING, TRANSPORT, given, subjects_of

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


class _TransportFile(Strict):
    transport: Transport


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def typed(name: str) -> Any:
    """The annotation from which Typer makes the flag of one of the solver's options."""
    option = OPTIONS[name]
    kind = get_args(option.kind)[0] if get_origin(option.kind) is Annotated else option.kind
    if get_origin(kind) is dict:  # Given as KEY=VALUE, as often as needed.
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
        instance = hubsolver.read(self.instance, **self._among(READING))
        options = self._among(PROBLEM)
        options.update(p=p, transport=self._transport())
        for name in options.keys() & {"model", "allocation"}:
            options[name] = options[name].lower()
        if "fleet" in options:
            options["fleet"] = locate("fleets", options["fleet"])
        if "existing" in options:
            options["existing"] = node_names(options["existing"], instance)
        problem = Problem(instance, **options)
        problem.check_capacities_option(self.given.get("capacities"))
        return problem

    def remarks(self, problem: Problem) -> list[Note]:
        named = {flag(name): subject for name, subject in subjects_of(self.given).items()}
        return [*problem.instance_notes, *problem.remarks(named)]

    def _among(self, names: Container[str]) -> dict[str, Any]:
        return {name: value for name, value in self.given.items() if name in names}

    def _transport(self) -> Transport:
        transport = Transport()
        if "transport" in self.given:
            path = Path(self.given["transport"])
            transport = validated(_TransportFile, {"transport": read_yaml(path)}, path).transport
        return replace(transport, **self._among(TRANSPORT))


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


def node_names(text: str, instance: Instance) -> list[str]:
    """Splits "A,B" into names. A name that holds a comma is recognised, quoted or not."""
    parts = next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), [])
    known = {name.replace(", ", ","): name for name in (*instance.aliases, *instance.nodes)}
    names = []
    parts = [part.strip() for part in parts if part.strip()]
    while parts:
        size = next((k for k in range(len(parts), 1, -1) if ",".join(parts[:k]) in known), 1)
        names.append(known[",".join(parts[:size])] if size > 1 else parts[0])
        parts = parts[size:]
    return names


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
