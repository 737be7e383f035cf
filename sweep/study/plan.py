"""From a study file to its cases, with every input read and checked before any work."""

import operator
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain

from hubsolver import InputError, Settings
from hubsolver.core.notes import Note
from hubsolver.core.problem_options import ProblemOptions
from hubsolver.search.origin import is_tuned_on
from hubsolver.solving import check_solvable
from sweep.study.case import Case
from sweep.study.columns import column_of, with_settings_inputs
from sweep.study.file import StudyFile
from sweep.study.grid import Uncovered, expand, line_size
from sweep.study.instances import InstanceCache
from sweep.study.limits import (
    MAX_CASES,
    MAX_REPLICATES,
    MAX_REPLICATES_A_CASE,
)
from sweep.study.schema import Replicates, Study
from sweep.study.settings import NamedSettings, SettingsEntry, SettingsReader, combinations_in, stem
from sweep.study.spelling import respelled
from sweep.study.stopping import limit_notes, limited

SWEPT_REPLICATES = 20  # For an instance whose settings are compared.

# Settings that the study file does not list, by name, each with its own replicates if it has any.
ExtraSettings = Mapping[str, tuple[Settings, Replicates | None]]


@dataclass(frozen=True)
class Plan:
    """The cases of a study, with notes on what was assumed. For the rest, see `CaseGrid`."""

    file: StudyFile
    cache: InstanceCache
    cases: list[Case]
    notes: list[Note]
    drawn: list[tuple[str, ProblemOptions]]
    uncovered: list[Uncovered]


def plan_study(
    cache: InstanceCache, reader: SettingsReader, extra: ExtraSettings | None = None
) -> Plan:
    """Plans every case under each of its settings, and under the `extra` ones."""
    file = cache.file
    study = file.study
    extra = extra or {}
    entries = [line.settings or study.settings for line in study.cases]
    sizes = [sum(map(combinations_in, own)) for own in entries]
    count = sum(map(operator.mul, map(line_size, study.cases), sizes))
    file.refuse_above("cases", count, MAX_CASES)
    choices = _choices(file, reader, entries, set(extra))
    replicates, replicate_notes = _replicates(file, max(map(len, choices)))
    added = [(NamedSettings(name, own), n or replicates) for name, (own, n) in extra.items()]
    grid = expand(cache, study.cases, "cases")
    distinct: dict[str, Case] = {}
    for case, index in zip(grid.cases, grid.lines, strict=True):
        listed = [(choice, replicates) for choice in choices[index]]
        for choice, counts in listed + added:
            with file.locating_errors(f"cases.{index}"):
                check_solvable(cache.problem(case), choice.settings)
            full = replace(
                case,
                settings_name=choice.name,
                settings=limited(choice, study.limit, case.n),
                is_tuned_on=is_tuned_on(choice.settings.origin, cache.networks[case.instance]),
                swept=tuple(map(column_of, choice.swept)),
                **dict(counts),
            )
            distinct.setdefault(full.key, full)
    cases = with_settings_inputs(list(distinct.values()))
    _check_size(file, cases)
    notes = [*reader.notes, *replicate_notes, *grid.notes, *_unused_keys(study, cases)]
    notes += limit_notes(study.limit, [*chain(*choices), *(choice for choice, _ in added)])
    return Plan(file, cache, cases, respelled(notes), grid.drawn, grid.uncovered)


def _check_size(file: StudyFile, cases: list[Case]) -> None:
    totals = [case.total for case in cases]
    file.refuse_above("cases", len(cases), MAX_CASES)
    file.refuse_above("replicates", sum(totals), MAX_REPLICATES)
    file.refuse_above("replicates of one case", max(totals), MAX_REPLICATES_A_CASE)


def _choices(
    file: StudyFile, reader: SettingsReader, lines: list[list[SettingsEntry]], taken: set[str]
) -> list[list[NamedSettings]]:
    """The settings of each line. A name stands for the same settings in all of them."""
    references = {entry for line in lines for entry in line if isinstance(entry, str)}
    stems = Counter([*map(stem, references), *taken])
    named: dict[str, Settings] = {}
    found = []
    for line in lines:
        own = {}
        for index, entry in enumerate(line):
            place = "settings" if isinstance(entry, str) else f"settings.{index}"
            with file.locating_errors(place):
                choices = reader.choices(entry)
            for choice in choices:
                name = entry if isinstance(entry, str) and stems[stem(entry)] > 1 else choice.name
                same = named.setdefault(name, choice.settings).search == choice.settings.search
                if not same or (name in taken and not isinstance(entry, str)):
                    cause = f"other settings are called {name!r} too; give these a name"
                    raise InputError(cause, file.source, place)
                if name not in taken:
                    own[name] = replace(choice, name=name)
        found.append(list(own.values()))
    return found


def _replicates(file: StudyFile, settings: int) -> tuple[Replicates, list[Note]]:
    """The replicates of a study that runs this number of settings, and a note if one is due."""
    given = file.study.replicates
    if not file.of_instance or "ga1" in given.model_fields_set:
        return given, []
    if settings == 1:
        return given.model_copy(update={"ga1": 1}), []
    note = Note(
        f"each of the {settings:,} settings gets {SWEPT_REPLICATES} replicates, on the same "
        "seeds, so that they can be compared (see replicates.ga1)"
    )
    return given.model_copy(update={"ga1": SWEPT_REPLICATES}), [note]


def _unused_keys(study: Study, cases: list[Case]) -> Iterator[Note]:
    """Names the keys that were given, and that no case has any use for."""
    counted = study.replicates.model_fields_set
    if "ga2" in counted and study.replicates.ga2 and not any(c.count("ga2") for c in cases):
        yield Note("replicates.ga2 is not used: no case has a GA2")
    if "ga1" in counted and all(c.count("ga1") < c.ga1 for c in cases):
        yield Note("replicates are not used: exact runs once")
    if study.best_known and not any(case.best_known for case in cases):
        yield Note(f"best_known is not used: {study.best_known} lists none of these cases")
    reads_files = study.best_known or study.tune or not all(c.generate for c in study.cases)
    if study.data and not reads_files:
        yield Note("data is not used: every instance is generated")
