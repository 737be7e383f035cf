"""From a study file to its cases, with every input read and checked before any work."""

import math
import operator
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any

from hubsolver import InputError, Instance, Problem, Settings, generate, read
from hubsolver.backend import (
    Fleet,
    Impossible,
    Note,
    ProblemOptions,
    Subject,
    check_solvable,
    demand_draw,
    with_handling_cost,
)
from sweep.engine.replicate import digest, instance_key
from sweep.study.baseline import baseline_of
from sweep.study.case import Case
from sweep.study.catalog import PUBLISHED, locate
from sweep.study.columns import column_of, varying, with_settings_inputs
from sweep.study.file import StudyFile
from sweep.study.identities import Identities
from sweep.study.known import Known, look_up, read_known
from sweep.study.labels import Variant, with_distinct_labels
from sweep.study.limits import (
    MAX_CASES,
    MAX_INSTANCE_BYTES,
    MAX_REPLICATES,
    MAX_REPLICATES_A_CASE,
    refuse_above,
)
from sweep.study.options import CROSSED, PROBLEM, READING, subjects_of
from sweep.study.schema import Cases, Replicates
from sweep.study.settings import NamedSettings, SettingsEntry, SettingsReader, combinations_in, stem
from tracking.address import Store

FRESH_SEEDS = 10**9  # Where the seeds of fresh instances begin, far from any that people choose.
SWEPT_REPLICATES = 20  # For an instance whose settings are compared.


@dataclass
class Planner:
    """Makes cases. It gathers their `instances`, by digest, and `notes` on what was assumed.

    `networks` gives for each instance the one that it is a demand draw of, or else itself, and
    `draws` the spread and seed of those that are. `drawn` has the problems of the study's own cases
    that are on draws, even those that no network can meet. `uncovered` has those whose cover
    cannot be met, each with the cause.
    """

    file: StudyFile
    store: Store
    identities: Identities | None = None
    instances: dict[str, Instance] = field(default_factory=dict)
    networks: dict[str, Instance] = field(default_factory=dict)
    draws: dict[str, tuple[float, int]] = field(default_factory=dict)
    notes: dict[Note, None] = field(default_factory=dict)
    drawn: dict[tuple[str, ProblemOptions], None] = field(default_factory=dict)
    uncovered: list[tuple[str, ProblemOptions, str]] = field(default_factory=list)
    _fleets: dict[str, Fleet] = field(default_factory=dict)
    _former: dict[str, str] = field(default_factory=dict)
    _read: dict[str, Instance] = field(default_factory=dict)
    _variants: dict[tuple[str, ProblemOptions], Variant] = field(default_factory=dict)
    _evaluated: set[object] = field(
        default_factory=set
    )  # The baselines that are known to be sound.

    def plan(
        self, extra: dict[str, tuple[Settings, Replicates | None]] | None = None
    ) -> list[Case]:
        """Every case under each of its settings, and under the `extra` ones."""
        study = self.file.study
        extra = extra or {}
        entries = [line.settings or study.settings for line in study.cases]
        sizes = [sum(map(combinations_in, own)) for own in entries]
        count = sum(map(operator.mul, map(_size, study.cases), sizes))
        self.refuse_above("cases", count, MAX_CASES)
        choices = self._choices(entries, set(extra))
        replicates = self._replicates(max(map(len, choices)))
        cases: dict[str, Case] = {}
        self.drawn.clear()  # A tuning's may be there.
        self.uncovered.clear()
        for case, index in self._problems(study.cases, "cases"):
            wanted = [(choice, replicates) for choice in choices[index]]
            wanted += [
                (NamedSettings(name, own), n or replicates) for name, (own, n) in extra.items()
            ]
            for choice, counts in wanted:
                with self._locating_errors(f"cases.{index}"):
                    check_solvable(self.problem(case), choice.settings)
                full = replace(
                    case,
                    settings_name=choice.name,
                    settings=choice.settings,
                    swept=tuple(map(column_of, choice.swept)),
                    **dict(counts),
                )
                cases.setdefault(full.key, full)
        self.refuse_above("cases", len(cases), MAX_CASES)
        self.refuse_above("replicates", sum(c.total for c in cases.values()), MAX_REPLICATES)
        largest = max(case.total for case in cases.values())
        self.refuse_above("replicates of one case", largest, MAX_REPLICATES_A_CASE)
        self._remark_on_study(list(cases.values()))
        return with_settings_inputs(list(cases.values()))

    def cases(self, lines: list[Cases], key: str) -> list[Case]:
        """The distinct cases of some lines, as yet without settings."""
        return list({case.key: case for case, _ in self._problems(lines, key)}.values())

    def fresh(self, case: Case, number: int, same_network: bool = False) -> Case | None:
        """A like case on another instance, if such can be generated or drawn."""
        variant = self._variants[case.instance, case.options]
        seed = FRESH_SEEDS + 1000 * int(digest(case.study_seed)[:5], 16) + number
        if variant["generate"] and not same_network:
            variant = variant | {"instance_seed": seed, "demand_seed": seed}
        elif variant["demand_spread"] and self.problem(case).reads(Subject.FLOWS):
            variant = variant | {"demand_seed": seed}
        else:
            return None
        try:
            problem, identity = self._problem(variant)
            check_solvable(problem, Settings())
        except InputError:  # Such as a draw that no hubs can hold.
            return None
        return replace(case, instance=identity, label=f"{case.label} fresh {number + 1}")

    def problem(self, case: Case) -> Problem:
        return Problem.on(self.instances[case.instance], case.options)

    def note(self, text: str, is_warning: bool = False) -> None:
        self.notes[Note(text, is_warning=is_warning)] = None

    def refuse_above(self, what: str, count: int, most: int) -> None:
        refuse_above(what, count, most, self.file.source)

    @contextmanager
    def _locating_errors(self, place: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self.file.of_instance:  # The user wrote no line of cases.
                raise
            raise InputError(error, self.file.source, place) from None

    def choices_of(self, entry: SettingsEntry, place: str) -> list[NamedSettings]:
        with self._locating_errors(place):
            return self._reader.choices(entry)

    @cached_property
    def _reader(self) -> SettingsReader:
        """Kept, so that a solver's source is read once however often the study is planned."""
        return SettingsReader(self.file.folder, self.store, self.note)

    def _choices(
        self, lines: list[list[SettingsEntry]], taken: set[str]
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
                for choice in self.choices_of(entry, place):
                    name = (
                        entry if isinstance(entry, str) and stems[stem(entry)] > 1 else choice.name
                    )
                    same = named.setdefault(name, choice.settings).search == choice.settings.search
                    if not same or (name in taken and not isinstance(entry, str)):
                        cause = f"other settings are called {name!r} too; give these a name"
                        raise InputError(cause, self.file.source, place)
                    if name not in taken:
                        own[name] = replace(choice, name=name)
            found.append(list(own.values()))
        return found

    def _replicates(self, settings: int) -> Replicates:
        given = self.file.study.replicates
        if not self.file.of_instance or "ga1" in given.model_fields_set:
            return given
        if settings == 1:
            return given.model_copy(update={"ga1": 1})
        self.note(
            f"each of the {settings:,} settings gets {SWEPT_REPLICATES} replicates, on the same "
            "seeds, so that they can be compared (see replicates.ga1)"
        )
        return given.model_copy(update={"ga1": SWEPT_REPLICATES})

    def _problems(self, lines: list[Cases], key: str) -> list[tuple[Case, int]]:
        """Each case, with the index of its line."""
        self.refuse_above("cases", sum(map(_size, lines)), MAX_CASES)
        axes = [_axes(line) for line in lines]
        sizes = {(n, seed) for axis in axes for n, seed in product(*axis[:2]) if n}
        megabytes = sum(16 * n * n for n, _ in sizes if n < 10_000) >> 20
        self.refuse_above("MB of instances", megabytes, MAX_INSTANCE_BYTES >> 20)
        known = self._best_known()
        cases = []
        indices = []
        refusals = []
        variants = []
        for index, line in enumerate(lines):
            for values in product(*axes[index]):
                variant = dict(line) | dict(zip(CROSSED, values, strict=True))
                with self._locating_errors(f"{key}.{index}"):
                    try:
                        cases.append(self._case(variant, known))
                    except Impossible as error:
                        refusals.append(self._leave_out(variant, error))
                        continue
                indices.append(index)
                variants.append(variant)
        if refusals and not cases:
            with self._locating_errors(key):
                raise refusals[0]
        listed = (varying([vars(each) for each in line.transport or ()]) for line in lines)
        transport = list(dict.fromkeys(name for names in listed for name in names))
        return list(zip(with_distinct_labels(cases, variants, transport), indices, strict=True))

    def _leave_out(self, variant: Variant, error: Impossible) -> InputError:
        """Notes a cover or a draw that no network can meet, and gives its refusal.

        Raises the error if the problem is impossible without those too.
        """
        problem, identity = self._problem(variant)
        as_given = Problem.on(self.networks[identity], problem)
        check_solvable(replace(as_given, cover=None), Settings())
        try:
            check_solvable(as_given, Settings())
        except Impossible:
            cause = error.cause
            self.uncovered.append((identity, ProblemOptions.of(problem), cause))
        else:
            _, seed = self.draws[identity]
            cause = f"in draw {seed} of the demand, with p={problem.p}, {error.cause}"
        self.note(f"{error.source}: warning: {cause}. That case is left out", is_warning=True)
        return InputError(cause, error.source)

    def as_given(self, case: Case) -> Case:
        """A drawn case at the demand as given."""
        network = self.networks[case.instance]
        problem = Problem.on(network, case.options)
        identity = instance_key(problem, self._former.get(network.digest, network.digest))
        self.instances.setdefault(identity, network)
        self.networks.setdefault(identity, network)
        return replace(case, instance=identity)

    def _network(self, variant: Variant) -> Instance:
        options = {name: variant[name] for name in READING if variant[name] is not None}
        file = variant["file"]
        given = isinstance(file, Instance)
        key = digest(
            variant["generate"], variant["instance_seed"], id(file) if given else file, options
        )
        if key in self._read:
            return self._read[key]
        if given or variant["generate"] is not None:
            handling = options.pop("handling_cost", None)
            if options:
                kind = "an Instance" if given else "a generated instance"
                raise InputError(f"{next(iter(options))} is for a file, not for {kind}")
            instance = (
                file if given else generate(variant["generate"], variant["instance_seed"] or 0)
            )
            if handling is not None:
                instance = with_handling_cost(instance, handling)
        else:
            folder = self.file.data_folder
            for name, value in options.items():
                if not READING[name].is_path or value == "none":
                    continue
                may_be_sheet = file and READING[name].metavar == "TABLE"
                if not may_be_sheet or (folder / value).is_file():
                    options[name] = folder / value
            reading = partial(read, folder / file if file else None, **options)
            instance = reading()
            if self.identities:
                self._former[instance.digest] = self.identities.of(instance, reading)
        self._read[key] = instance
        return instance

    def _problem(self, variant: Variant) -> tuple[Problem, str]:
        """The problem, and what its instance is known by."""
        network = instance = self._network(variant)
        if spread := variant["demand_spread"]:
            key = digest(id(network), spread, variant["demand_seed"] or 0)
            if key not in self._read:
                held = sum(16 * each.n**2 for each in (network, *self._read.values()))
                self.refuse_above("MB of instances", held >> 20, MAX_INSTANCE_BYTES >> 20)
                self._read[key] = demand_draw(network, spread, variant["demand_seed"] or 0)
            instance = self._read[key]
        options = {name: variant[name] for name in PROBLEM}
        if options["fleet"]:
            options["fleet"] = self._fleet(options["fleet"])
        problem = Problem(instance, **options)
        problem.check_capacities_option(variant["capacities"])
        identity = instance_key(problem, self._former.get(instance.digest, instance.digest))
        self.instances.setdefault(identity, instance)
        self.networks.setdefault(identity, network)
        if spread:
            self.draws.setdefault(identity, (spread, variant["demand_seed"] or 0))
        return problem, identity

    def _fleet(self, reference: str) -> Fleet:
        if reference not in self._fleets:
            self._fleets[reference] = Fleet.of(locate("fleets", reference, self.file.data_folder))
        return self._fleets[reference]

    def _case(self, variant: Variant, known: Known) -> Case:
        study = self.file.study
        problem, identity = self._problem(variant)
        instance = problem.instance
        if identity in self.draws:
            self.drawn[identity, ProblemOptions.of(problem)] = None
        check_solvable(problem, Settings())
        self._remark_on(problem, variant)
        two_phase = study.procedure == "two_phase"
        new_hubs = variant["new_hubs"]
        if new_hubs is not None and not two_phase:
            raise InputError("new_hubs is for GA2, which procedure: single does not run")
        if new_hubs is None and two_phase and problem.pays_fixed_costs:
            new_hubs = "free"
        elif new_hubs == "free":
            Problem(instance, model=problem.model, p="free")
        elif new_hubs and (problem.p == "free" or new_hubs + problem.p > len(problem.candidates)):
            raise InputError(f"new_hubs={new_hubs} may not fit beside p={problem.p}")
        name = str(instance.n) if variant["generate"] else Path(instance.source).resolve().name
        name = f"{variant['label']}{instance.n}" if variant["label"] else name
        known_cost, proven = look_up(known, variant, problem)
        first_model = problem.cost_model.ga1_model if two_phase else None
        case = Case(
            label=f"{name}{'' if variant['generate'] else ' '}H{problem.p}".replace("Hfree", "H*"),
            series=f"n={name}" if name.isdecimal() else name,
            instance=identity,
            n=instance.n,
            options=ProblemOptions.of(problem),
            first_model=first_model or problem.model,
            new_hubs=new_hubs,
            study_seed=study.seed,
            best_known=variant["best_known"] or known_cost,
            proven=proven and not variant["best_known"],
            baseline=None if variant["baseline"] is None else tuple(variant["baseline"]),
        )
        self._variants[identity, case.options] = variant
        today = id(self.networks[identity]), replace(case.options, p=0), case.baseline
        if case.baseline is not None and today not in self._evaluated:
            baseline_of(case, self.networks[identity])
            self._evaluated.add(today)
        return case

    def _remark_on(self, problem: Problem, variant: Variant) -> None:
        source = problem.instance.source
        for note in problem.instance_notes:
            self.note(note.general or f"{Path(source).name}: {note}")
        for remark in problem.remarks(subjects_of(variant)):
            if remark.is_warning:
                self.note(f"{source}: warning: {remark}", is_warning=True)
            else:
                self.note(remark)
        if variant["demand_spread"] and variant["demand_seed"] is None:
            self.note("demand_spread alone makes one random draw; demand_seed=1..10 makes ten")
        if variant["instance_seed"] is not None and variant["generate"] is None:
            self.note(f"{source}: instance_seed is not used: it is for generate")

    def _remark_on_study(self, cases: list[Case]) -> None:
        """Names the keys that were given, and that no case has any use for."""
        study = self.file.study
        counted = study.replicates.model_fields_set
        if "ga2" in counted and study.replicates.ga2 and not any(c.count("ga2") for c in cases):
            self.note("replicates.ga2 is not used: no case has a GA2")
        if "ga1" in counted and all(c.count("ga1") < c.ga1 for c in cases):
            self.note("replicates are not used: exact runs once")
        if study.best_known and not any(case.best_known for case in cases):
            self.note(f"best_known is not used: {study.best_known} lists none of these cases")
        reads_files = study.best_known or study.tune or not all(c.generate for c in study.cases)
        if study.data and not reads_files:
            self.note("data is not used: every instance is generated")

    def _best_known(self) -> Known:
        name = self.file.study.best_known
        if not name:
            return {}
        path = self.file.data_folder / name
        if not path.exists() and (PUBLISHED / name).is_file():
            path = PUBLISHED / name
        with self._locating_errors("best_known"):
            return read_known(path)


def _axes(line: Cases) -> list[list[Any]]:
    return [getattr(line, name) or [None] for name in CROSSED]


def _size(line: Cases) -> int:
    return math.prod(map(len, _axes(line)))
