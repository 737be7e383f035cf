"""From a study file to its cases, with every input read and checked before any work."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from pathlib import Path

from hubsolver import InputError, Instance, Problem, Settings, generate, read
from hubsolver.backend import (
    Note,
    ProblemOptions,
    check_solvable,
    demand_draw,
    with_handling_cost,
)
from sweep.engine.replicate import digest, instance_key
from sweep.study.baseline import baseline_of
from sweep.study.case import Case
from sweep.study.catalog import PUBLISHED, in_registry, load_settings, locate
from sweep.study.file import StudyFile
from sweep.study.identities import Identities
from sweep.study.known import Known, look_up, read_known
from sweep.study.labels import Variant, told_apart
from sweep.study.options import CROSSED, PROBLEM, READING, subjects_of
from sweep.study.schema import Cases, Replicates
from tracking.address import Store

MAX_REPLICATES = 1_000_000
MAX_REPLICATES_A_CASE = 200_000
MAX_CASES = 20_000
MAX_INSTANCE_BYTES = 4 * 2**30


@dataclass
class Planner:
    """Makes cases. It gathers their `instances`, by digest, and `notes` on what was assumed.

    `networks` gives for each instance the one that it is a demand draw of, or else itself, and
    `draws` the spread and seed of those that are.
    """

    file: StudyFile
    store: Store
    identities: Identities | None = None
    instances: dict[str, Instance] = field(default_factory=dict)
    networks: dict[str, Instance] = field(default_factory=dict)
    draws: dict[str, tuple[float, int]] = field(default_factory=dict)
    notes: dict[Note, None] = field(default_factory=dict)
    _former: dict[str, str] = field(default_factory=dict)
    _read: dict[str, Instance] = field(default_factory=dict)
    _priced: set[object] = field(default_factory=set)  # The baselines that are known to be sound.

    def plan(self, extra: dict[str, tuple[Settings, Replicates]] | None = None) -> list[Case]:
        """Every case under each of its settings, and under the `extra` ones."""
        study = self.file.study
        cases: dict[str, Case] = {}
        problems = self._problems(study.cases, "cases")
        references = dict.fromkeys(
            r for _, line, _ in problems for r in line.settings or study.settings
        )
        named = self._settings(list(references), set(extra or ()))
        for case, line, place in problems:
            choices = {
                named[r][0]: (named[r][1], study.replicates)
                for r in line.settings or study.settings
            }
            for name, (settings, counts) in (choices | (extra or {})).items():
                with self._blaming(place):
                    check_solvable(self.problem(case), settings)
                full = replace(case, settings_name=name, settings=settings, **dict(counts))
                cases.setdefault(full.key, full)
        self.refuse_above("cases", len(cases), MAX_CASES)
        self.refuse_above("replicates", sum(c.total for c in cases.values()), MAX_REPLICATES)
        largest = max(case.total for case in cases.values())
        self.refuse_above("replicates of one case", largest, MAX_REPLICATES_A_CASE)
        self._remark_on_study(list(cases.values()))
        return list(cases.values())

    def cases(self, lines: list[Cases], key: str) -> list[Case]:
        """The distinct cases of some lines, as yet without settings."""
        return list({case.key: case for case, _, _ in self._problems(lines, key)}.values())

    def problem(self, case: Case) -> Problem:
        return Problem.on(self.instances[case.instance], case.options)

    def note(self, text: str, is_warning: bool = False) -> None:
        self.notes[Note(text, is_warning=is_warning)] = None

    def refuse_above(self, what: str, count: int, most: int) -> None:
        if count > most:
            cause = f"the plan has {count:,} {what}, but the limit is {most:,}; split the study"
            raise InputError(cause, self.file.source)

    @contextmanager
    def _blaming(self, place: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self.file.of_instance:  # The user wrote no line of cases.
                raise
            raise InputError(error, self.file.source, place) from None

    def _settings(self, references: list[str], taken: set[str]) -> dict[str, tuple[str, Settings]]:
        """Each reference's short name and settings."""
        stems = {
            r: r.removeprefix("models:/") if in_registry(r) else Path(r).stem for r in references
        }
        uses = Counter([*stems.values(), *taken])
        named = {}
        for reference, stem in stems.items():
            with self._blaming("settings"):
                where: str | Path = reference
                if not in_registry(reference):
                    where = locate("settings", reference, self.file.folder)
                settings = load_settings(
                    where, workspace=self.store.workspace, tracking_uri=self.store.given
                )
            if settings.discounts:
                self.note(f"{reference}: its tuned discounts are not applied; the cases' own are")
            for warning in settings.warnings:
                self.note(f"{reference}: warning: {warning}", is_warning=True)
            named[reference] = stem if uses[stem] == 1 else reference, settings
        return named

    def _problems(self, lines: list[Cases], key: str) -> list[tuple[Case, Cases, str]]:
        axes = [[getattr(line, name) or [None] for name in CROSSED] for line in lines]
        self.refuse_above("cases", sum(math.prod(map(len, axis)) for axis in axes), MAX_CASES)
        sizes = {(n, seed) for axis in axes for n, seed in product(*axis[:2]) if n}
        megabytes = sum(16 * n * n for n, _ in sizes if n < 10_000) >> 20
        self.refuse_above("MB of instances", megabytes, MAX_INSTANCE_BYTES >> 20)
        known = self._best_known()
        found = []
        variants = []
        for index, line in enumerate(lines):
            for values in product(*axes[index]):
                variant = dict(line) | dict(zip(CROSSED, values, strict=True))
                with self._blaming(f"{key}.{index}"):
                    case = self._case(variant, known)
                found.append((case, line, f"{key}.{index}"))
                variants.append(variant)
        cases = told_apart([case for case, _, _ in found], variants)
        return [(case, line, place) for case, (_, line, place) in zip(cases, found, strict=True)]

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
        problem = Problem(instance, **{name: variant[name] for name in PROBLEM})
        problem.check_capacities_option(variant["capacities"])
        identity = instance_key(problem, self._former.get(instance.digest, instance.digest))
        self.instances.setdefault(identity, instance)
        self.networks.setdefault(identity, network)
        if spread:
            self.draws.setdefault(identity, (spread, variant["demand_seed"] or 0))
        return problem, identity

    def _case(self, variant: Variant, known: Known) -> Case:
        study = self.file.study
        problem, identity = self._problem(variant)
        instance = problem.instance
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
        today = id(self.networks[identity]), replace(case.options, p=0), case.baseline
        if case.baseline is not None and today not in self._priced:
            baseline_of(case, self.networks[identity])
            self._priced.add(today)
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
        with self._blaming("best_known"):
            return read_known(path)
