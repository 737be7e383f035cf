"""Expands the lines of a study's `cases` into single cases, each read and checked."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from hubsolver import InputError, Instance, Problem, Settings
from hubsolver.core.errors import Impossible
from hubsolver.core.functions.source import is_function
from hubsolver.core.notes import Note, UnusedColumns
from hubsolver.core.problem_options import ProblemOptions
from hubsolver.evaluation import evaluate_today
from hubsolver.solving import check_solvable
from sweep.study.case import Case
from sweep.study.catalog import PUBLISHED
from sweep.study.columns import varying
from sweep.study.file import StudyFile
from sweep.study.instances import InstanceCache
from sweep.study.known import Known, KnownCost, differences, look_up, read_known
from sweep.study.labels import Variant, with_distinct_labels
from sweep.study.limits import (
    MAX_CASES,
    MAX_INSTANCE_BYTES,
)
from sweep.study.options import CROSSED, subjects_of
from sweep.study.schema import Cases, Study


@dataclass(frozen=True)
class Uncovered:
    """A problem whose cover no network can meet."""

    instance: str
    options: ProblemOptions
    cause: str


@dataclass(frozen=True)
class CaseGrid:
    """The cases of some lines, as yet without settings.

    `lines` has the index of each case's line. `drawn` has the problems that are on demand draws,
    even those that no network can meet.
    """

    cases: list[Case]
    lines: list[int]
    notes: list[Note]
    drawn: list[tuple[str, ProblemOptions]]
    uncovered: list[Uncovered]

    @property
    def distinct(self) -> list[Case]:
        return list({case.key: case for case in self.cases}.values())


def line_size(line: Cases) -> int:
    """The number of combinations in a line."""
    return math.prod(map(len, _axes(line)))


def expand(cache: InstanceCache, lines: list[Cases], key: str) -> CaseGrid:
    """Crosses the lists of each line. `key` is the place of the lines in the study file."""
    file = cache.file
    _check_size(file, lines)
    known = _best_known(file)
    flow_columns = {name for line in lines for name in dict(line)["flow_column"] or ()}
    cases = []
    indices = []
    variants = []
    notes: list[Note] = []
    drawn = []
    uncovered = []
    refusals = []
    for index, variant in _variants(lines):
        with file.locating_errors(f"{key}.{index}"):
            problem, identity = cache.load(variant)
            options = ProblemOptions.of(problem)
            if identity in cache.draws:
                drawn.append((identity, options))
            try:
                check_solvable(problem, Settings())
            except Impossible as error:
                if _is_possible_as_given(problem, cache.networks[identity]):
                    _, seed = cache.draws[identity]
                    cause = f"in draw {seed} of the demand, with p={problem.p}, {error.cause}"
                else:
                    cause = error.cause
                    uncovered.append(Uncovered(identity, options, cause))
                warning = f"{error.source}: {cause}. That case is left out"
                notes.append(Note(warning, is_warning=True))
                refusals.append(InputError(cause, error.source))
                continue
            for name in ("within_km", "within_hours", "hub_hours"):
                if getattr(file.study, name) is not None:
                    problem.need_routes(name)
            notes += _notes_on(problem, variant, flow_columns)
            published = look_up(known, variant, problem)
            if published and (ways := differences(published, problem)):
                text = "a published cost is not used, since its problem differs in"
                notes.append(
                    Note(f"{Path(problem.instance.source).name}: {text}: {', '.join(ways)}")
                )
                published = None
            case = _case(file.study, problem, identity, variant, published)
            _check_baseline(case, problem)
        cases.append(case)
        indices.append(index)
        variants.append(variant)
    if refusals and not cases:
        with file.locating_errors(key):
            raise refusals[0]
    listed = (varying([vars(each) for each in line.transport or ()]) for line in lines)
    transport = list(dict.fromkeys(name for names in listed for name in names))
    labelled = with_distinct_labels(cases, variants, transport)
    return CaseGrid(labelled, indices, list(dict.fromkeys(notes)), drawn, uncovered)


def _axes(line: Cases) -> list[list[Any]]:
    return [getattr(line, name) or [None] for name in CROSSED]


def _variants(lines: list[Cases]) -> Iterator[tuple[int, Variant]]:
    """Each combination, with the index of its line."""
    for index, line in enumerate(lines):
        for values in product(*_axes(line)):
            variant = dict(line) | dict(zip(CROSSED, values, strict=True))
            if any(map(is_function, line.model or ())) and not is_function(variant["model"]):
                variant |= {
                    "model_parameters": None,
                    "model_depends": None,
                }  # They are the other's.
            yield index, variant


def _check_size(file: StudyFile, lines: list[Cases]) -> None:
    file.refuse_above("cases", sum(map(line_size, lines)), MAX_CASES)
    generated = {(n, seed) for line in lines for n, seed in product(*_axes(line)[:2]) if n}
    megabytes = sum(16 * n * n for n, _ in generated if n < 10_000) >> 20
    file.refuse_above("MB of instances", megabytes, MAX_INSTANCE_BYTES >> 20)


def _is_possible_as_given(problem: Problem, network: Instance) -> bool:
    """Whether an impossible problem can be solved at the demand as given.

    Raises Impossible if it cannot be solved even without its cover.
    """
    as_given = Problem.on(network, problem)
    check_solvable(replace(as_given, cover=None), Settings())
    try:
        check_solvable(as_given, Settings())
    except Impossible:
        return False
    return True


def _check_baseline(case: Case, problem: Problem) -> None:
    """So that a faulty one is refused before any work."""
    if case.baseline is None:
        return
    instance = problem.instance
    if problem.functions:
        evaluate_today(problem, case.baseline)
    if not instance.indices(case.baseline, "baseline") and problem.needs_new_hub:
        raise InputError(f"{problem.model} needs at least one hub", instance.source, "baseline")


def _case(
    study: Study, problem: Problem, identity: str, variant: Variant, published: KnownCost | None
) -> Case:
    instance = problem.instance
    two_phase = study.procedure == "two_phase"
    new_hubs = variant["new_hubs"]
    if new_hubs is not None and not two_phase:
        raise InputError("new_hubs is for GA2, which procedure: single does not run")
    if new_hubs is None and two_phase and problem.pays_fixed_costs:
        new_hubs = "free"
    elif new_hubs == "free":
        replace(problem, p="free")
    elif new_hubs and (problem.p == "free" or new_hubs + problem.p > len(problem.candidates)):
        raise InputError(f"new_hubs={new_hubs} may not fit beside p={problem.p}")
    name = str(instance.n) if variant["generate"] else Path(instance.source).resolve().name
    name = f"{variant['label']}{instance.n}" if variant["label"] else name
    first_model = problem.cost_model.ga1_model if two_phase else None
    return Case(
        label=f"{name}{'' if variant['generate'] else ' '}H{problem.p}".replace("Hfree", "H*"),
        series=f"n={name}" if name.isdecimal() else name,
        instance=identity,
        n=instance.n,
        options=ProblemOptions.of(problem),
        first_model=first_model or problem.model,
        new_hubs=new_hubs,
        study_seed=study.seed,
        best_known=variant["best_known"] or (published.cost if published else None),
        proven=bool(published and published.is_proven) and not variant["best_known"],
        baseline=None if variant["baseline"] is None else tuple(variant["baseline"]),
    )


def _notes_on(problem: Problem, variant: Variant, flow_columns: set[str]) -> Iterator[Note]:
    source = problem.instance.source
    for note in problem.instance_notes:
        if isinstance(note, UnusedColumns):  # Another case may use them.
            if not (left := [heading for heading in note.headings if heading not in flow_columns]):
                continue
            note = UnusedColumns.of(note.table, left)
        yield Note(note.general or f"{Path(source).name}: {note}")
    for note in problem.all_notes(subjects_of(variant)):
        yield Note(f"{source}: {note}", is_warning=True) if note.is_warning else Note(note)
    if variant["demand_spread"] and variant["demand_seed"] is None:
        yield Note("demand_spread alone makes one random draw; demand_seed=1..10 makes ten")
    if variant["instance_seed"] is not None and variant["generate"] is None:
        yield Note(f"{source}: instance_seed is not used: it is for generate")


def _best_known(file: StudyFile) -> Known:
    name = file.study.best_known
    if not name:
        return {}
    path = file.data_folder / name
    if not path.exists() and (PUBLISHED / name).is_file():
        path = PUBLISHED / name
    with file.locating_errors("best_known"):
        return read_known(path)
