"""Options that several commands share."""

import csv
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import hubsolver
from hubsolver import Instance, Problem, Transport
from hubsolver.backend import READING, Strict, check_capacities_option, read_yaml, validated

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
    """Shows Typer the fields of a command's first parameter, a dataclass, as options of its own."""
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


def _text(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text)


class _TransportFile(Strict):
    transport: Transport


@dataclass(frozen=True)
class ProblemFlags:
    instance: Annotated[
        Path | None, Argument(help="JSON, an AP or CAB file, a folder of tables, or a workbook.")
    ] = None
    model: Annotated[str | None, _text("NAME", "fuzzy, crisp, median or center.")] = None
    allocation: Annotated[
        str | None, _text("multiple|single", "Single gives each node one hub. Default: multiple.")
    ] = None
    existing: Annotated[str | None, _text("NAMES", "Hubs that are open already, such as 1,2.")] = (
        None
    )
    alpha: Annotated[float | None, _text("X", "The factor on transfer between hubs.")] = None
    chi: Annotated[float | None, _text("X", "The factor on collection.")] = None
    gamma: Annotated[float | None, _text("X", "The factor on distribution.")] = None
    fixed_costs: Annotated[
        Path | None, _text("FILE", "One cost for each node, in order, or none.")
    ] = None
    capacities: Annotated[
        Path | None, _text("FILE", "One capacity for each node, in order, or none.")
    ] = None
    handling_cost: Annotated[
        float | None, _text("X", "The cost of a ton at each hub that it passes.")
    ] = None
    distance_scale: Annotated[float | None, _text("X", "Multiplies the distances as written.")] = (
        None
    )
    first: Annotated[int | None, _text("N", "Use only the first N nodes.")] = None
    normalize_flows: Annotated[
        bool, Option("--normalize-flows", help="Divide flows by their sum.")
    ] = False
    nodes: Annotated[str | None, _text("TABLE", "The nodes' file or sheet, or none.")] = None
    flows: Annotated[str | None, _text("TABLE", "The flows' file or sheet.")] = None
    distances: Annotated[str | None, _text("TABLE", "The distances' file or sheet.")] = None
    detour: Annotated[
        float | None, _text("X", "Multiplies distances computed from coordinates.")
    ] = None
    decimal: Annotated[str | None, _text("MARK", "The tables' decimal mark: . or ,")] = None
    encoding: Annotated[str | None, _text("NAME", "The code page of files not in Unicode.")] = None
    flow_column: Annotated[
        str | None, _text("NAME", "The column of flows, or 'rows' to count them.")
    ] = None
    where: Annotated[
        list[str] | None, _text("COLUMN=VALUE", "Use only such rows. May be repeated.")
    ] = None
    distance_unit: Annotated[
        str | None, _text("km|mi|m|nmi", "The unit of the distances, or of x and y.")
    ] = None
    only_named: Annotated[
        bool, Option("--only-named", help="Leave out the nodes that no flow names.")
    ] = False
    direct_below: Annotated[float | None, _text("KM", "Nearer pairs go direct. Default: 400.")] = (
        None
    )
    max_access: Annotated[
        float | None, _text("KM", "The longest leg to or from a hub. Default: 1000.")
    ] = None
    transport: Annotated[
        Path | None, _text("FILE", "YAML with cost curves, speeds and limits.")
    ] = None

    def problem(self, p: Any = None) -> Problem:
        if self.instance is None and self.flows is None:
            raise hubsolver.InputError(
                "name an instance, or its tables with --flows and --nodes or --distances"
            )
        instance = hubsolver.read(self.instance, **{name: getattr(self, name) for name in READING})
        transport = Transport()
        if self.transport:
            transport = validated(
                _TransportFile, {"transport": read_yaml(self.transport)}, self.transport
            ).transport
        limits = {name: getattr(self, name) for name in ("direct_below", "max_access")}
        allocation: Any = self.allocation and self.allocation.lower()
        problem = Problem(
            instance,
            model=self.model and self.model.lower(),
            p=p,
            existing=None if self.existing is None else node_names(self.existing, instance),
            alpha=self.alpha,
            chi=self.chi,
            gamma=self.gamma,
            transport=replace(transport, **{k: v for k, v in limits.items() if v is not None}),
            allocation=allocation,
        )
        check_capacities_option(problem, self.capacities)
        return problem


def node_names(text: str, instance: Instance) -> list[str]:
    """Splits "A,B" into names. A name that holds a comma is recognised, quoted or not."""
    parts = next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), [])
    known = {name.replace(", ", ","): name for name in instance.nodes}
    names, parts = [], [part.strip() for part in parts if part.strip()]
    while parts:
        size = next((k for k in range(len(parts), 1, -1) if ",".join(parts[:k]) in known), 1)
        names.append(known[",".join(parts[:size])] if size > 1 else parts[0])
        parts = parts[size:]
    return names
