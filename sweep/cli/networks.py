"""The commands for one network: generate, evaluate and solve. They need neither Ray nor MLflow."""

import json
import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

from typer import CallbackParam, Option

import hubsolver
from hubsolver import InputError
from hubsolver.compute.threads import cores
from hubsolver.core.delivery import Standards
from hubsolver.core.notes import Note, as_notes
from hubsolver.core.service import places_of
from hubsolver.evaluation import evaluate_today
from hubsolver.reading import read_assignment
from hubsolver.reading.jsonfile import to_json
from hubsolver.request import node_names, tuned_factors
from hubsolver.search.origin import mismatches
from hubsolver.search.settings import changed, with_checked_parameters
from hubsolver.solving import today_warnings
from sweep.cli import terminal
from sweep.cli.answers import changes_from, describe, present
from sweep.cli.options import (
    AsJson,
    ProblemFlags,
    TrackingUri,
    Workspace,
    spread,
    typed,
    writable,
)
from sweep.cli.searching import printing_aside, searches
from sweep.study.catalog import (
    WORKSPACE,
    find_settings,
    folder_name,
    in_registry,
    other_source,
)
from sweep.study.options import given
from sweep.study.overrides import settings_changes
from sweep.workspace.outputs import Outputs
from tracking.address import Store
from tracking.journal import Json

Out = Annotated[
    Path | None, Option(metavar="DIR", help="Write hubs, nodes, routes, JSON and maps here.")
]


def _not_negative(option: CallbackParam, value: float | None) -> float | None:
    if value is not None and not 0 <= value < math.inf:
        what = "a distance" if option.name == "within_km" else "a time"
        raise InputError(f"{option.opts[0]} must be {what} of 0 or more, not {value:g}")
    return value


def _measure(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, callback=_not_negative, help=text)


Within = Annotated[float | None, _measure("KM", "Give the share of flow this near to its hub.")]
WithinHours = Annotated[
    float | None, _measure("H", "Give the share of flow that arrives this soon. Default: 24.")
]
HubHours = Annotated[
    float | None, _measure("H", "The time that flow spends in each hub on its way. Default: 0.")
]
FOUND = "the allocation to these hubs is the best that a search found, and is not proven"


def generate(
    size: Annotated[int, Option(metavar="N", help="The number of nodes.")],
    out: Annotated[Path, Option(metavar="FILE.json", help="The file to write.")],
    seed: Annotated[int, Option(metavar="S", help="The seed of the random numbers.")] = 0,
) -> None:
    """Write a random instance in the manner of the paper's."""
    instance = hubsolver.generate(size, seed)
    with writable(out):
        Outputs(out.parent).write(out.name, to_json(instance))
    terminal.say(f"Wrote {out}: {size} nodes, seed {seed}")


def _prepare(
    problem: hubsolver.Problem, notes: list[Note], standards: Standards, out: Path | None
) -> None:
    for name in given(vars(standards)):
        problem.need_routes(f"--{name.replace('_', '-')}")
    if out:
        from sweep.report.solution import solution_files

        with writable(out):
            out.mkdir(parents=True, exist_ok=True)
            outputs = Outputs(out)
            outputs.check(solution_files(outputs, problem))
    for note in notes:
        if note.is_warning:
            terminal.warn(note)


def _deliver(
    network: hubsolver.Network,
    answer: Json,
    standards: Standards,
    out: Path | None,
    as_json: bool,
) -> None:
    for warning in network.warnings:
        terminal.warn(warning)
    places = places_of(network, standards)
    service = places.service() if places else None
    answer = answer | {"service": service and asdict(service)}
    if as_json:
        print(json.dumps(answer))
    else:
        present(network, service, answer)
    if out:
        from sweep.report.solution import solution_files, write_solution

        write_solution(outputs := Outputs(out), network, places, answer)
        names = ", ".join(solution_files(outputs, network.problem))
        terminal.note(f"Wrote {names} in {out}", None)


@spread
def evaluate(
    options: ProblemFlags,
    hubs: Annotated[str, Option(metavar="NAMES", help="The hubs to open, such as 3,7.")] = "",
    assignment: Annotated[
        Path | None, Option(metavar="TABLE", help="Each node's hub, under single allocation.")
    ] = None,
    within_km: Within = None,
    within_hours: WithinHours = None,
    hub_hours: HubHours = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Evaluate a given network."""
    with printing_aside():
        problem = options.problem()
    allocation = None
    if assignment:
        allocation = read_assignment(assignment, problem.instance, options.given.get("encoding"))
    notes = options.notes(problem)
    standards = Standards(within_km, within_hours, hub_hours)
    _prepare(problem, notes, standards, out)
    try:
        with printing_aside():
            names = node_names(hubs, problem.instance)
            network = hubsolver.evaluate(problem, names, assignment=allocation)
    except InputError as error:
        if error.place != "assignment":
            raise
        raise InputError(error.cause, assignment) from None
    if network.allocation and not assignment:
        notes.append(Note(FOUND))
    _deliver(network, describe(network, notes), standards, out, as_json)


@spread
def solve(
    options: ProblemFlags,
    p: typed("p") = None,  # type: ignore[valid-type]
    config: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE|models:/NAME@ALIAS",
            help="The settings of the search, by name, file or address.",
        ),
    ] = None,
    method: Annotated[
        str | None, Option(metavar="ga|memetic|exact", help="The search method. Default: memetic.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Changes one setting. May be repeated."),
    ] = None,
    seed: Annotated[int, Option(metavar="S", min=0, help="The first search's seed.")] = 0,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="The time limit for all replicates together.")
    ] = None,
    replicates: Annotated[
        int, Option(metavar="N", min=1, help="Search N times and keep the best.")
    ] = 1,
    threads: Annotated[
        int | None,
        Option(
            metavar="N", min=1, help="The threads to use. The result is the same. Default: all."
        ),
    ] = None,
    bound: Annotated[
        bool, Option("--bound", help="Also say how far from the best possible the answer can be.")
    ] = False,
    tuned_discounts: Annotated[
        bool, Option("--tuned-discounts", help="Apply the discounts in --config.")
    ] = False,
    baseline: Annotated[
        str | None,
        Option(metavar="NAMES", help="Today's hubs, to start from and to compare the answer with."),
    ] = None,
    within_km: Within = None,
    within_hours: WithinHours = None,
    hub_hours: HubHours = None,
    out: Out = None,
    as_json: AsJson = False,
    track: Annotated[bool, Option("--track", help="Record this solve in MLflow.")] = False,
    experiment: Annotated[
        str | None,
        Option(metavar="NAME", help="The experiment in which --track records. Default: solves."),
    ] = None,
    workspace: Workspace = WORKSPACE,
    tracking_uri: TrackingUri = None,
) -> None:
    """Find the cheapest network. Ctrl-C prints the best so far."""
    base, version = find_settings(config, workspace, tracking_uri) if config else (None, None)
    flags = given({"method": method, "time_limit": time_limit, "bound": bound})
    settings = changed(base, settings_changes(changes or [], flags), "options")
    with printing_aside():
        settings = with_checked_parameters(settings)
    on_discounts = []
    if tuned_discounts:
        factors, note = tuned_factors(settings, options.given, config or "the default settings")
        options.given |= factors
        on_discounts.append(note)
    with printing_aside():
        problem = options.problem(int(p) if p and p.removeprefix("-").isdecimal() else p)
    store = Store.chosen(workspace, tracking_uri) if track else None
    experiment_name = folder_name("solves" if experiment is None else experiment)
    warnings = [*mismatches(settings, problem), *settings.warnings, *other_source(base, settings)]
    today = None
    if baseline is not None:
        with printing_aside():
            today = evaluate_today(problem, node_names(baseline, problem.instance))
        warnings += today_warnings(today)
    if settings.method == "exact" and replicates > 1:
        warnings.append("--replicates is not used: exact runs once")
    if not track:
        _warn_without_track(experiment, workspace, tracking_uri, config)
    notes = [*options.notes(problem), *on_discounts, *as_notes(warnings, is_warning=True)]
    standards = Standards(within_km, within_hours, hub_hours)
    _prepare(problem, notes, standards, out)
    seeds = range(seed, seed + (1 if settings.method == "exact" else replicates))
    with printing_aside():
        results = searches(problem, settings, seeds, threads or cores(), today)
    best = min(results, key=lambda result: result.cost)
    least = results[-1].lower_bound
    if least is not None:
        best = replace(best, lower_bound=min(least, best.cost))
    if settings.solver and problem.allocates and not best.is_allocation_given:
        notes.append(Note(f"hubsweep has allocated the nodes to the hubs of {settings.name}"))
    answer: dict[str, Any] = describe(best.network, notes) | {
        "p": problem.p,
        "method": settings.name,
        "seed": best.seed,
        "replicates": len(results),
        "evaluations": sum(result.evaluations for result in results),
        "seconds": sum(result.seconds for result in results),
        "stop_reason": best.stop_reason,
    }
    if today:
        answer["baseline"] = changes_from(today.network, best.network)
    if best.lower_bound is not None:
        answer |= {"lower_bound": best.lower_bound, "gap_percent": best.gap}
    _deliver(best.network, answer, standards, out, as_json)
    if store:
        from sweep.cli.records import track_solve
        from sweep.study.columns import model_inputs

        used = options.given | given({"config": config, "baseline": baseline})
        used |= model_inputs(problem)
        track_solve(
            workspace,
            store,
            experiment_name,
            best,
            settings,
            answer,
            used | given({"model_version": version}),
        )


def _warn_without_track(
    experiment: str | None, workspace: Path, tracking_uri: str | None, config: str | None
) -> None:
    """These say nothing about the answer, so they are not among its warnings."""
    unused = ["--experiment"] if experiment else []
    if not in_registry(config or ""):
        if workspace != WORKSPACE:
            unused.append("--workspace")
        if tracking_uri:
            unused.append("--tracking-uri")
    for option in unused:
        terminal.warn(f"{option} is not used without --track, so nothing is recorded")
