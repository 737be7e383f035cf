"""From a study file to its cases, with every input read and checked before any work."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from hubsolver import InputError, Instance, Problem, Settings, generate, read
from hubsolver.backend import (
    MODELS,
    READING,
    check_capacities_option,
    check_solvable,
    demand_draw,
    with_handling_cost,
)
from sweep.engine.replicate import ProblemOptions, digest, instance_key
from sweep.study.baseline import baseline_of
from sweep.study.case import Case
from sweep.study.catalog import load_settings, locate
from sweep.study.file import StudyFile
from sweep.study.identities import Identities
from sweep.study.known import Known, look_up, read_known
from sweep.study.schema import Cases, Replicates
from tracking.address import Store

MAX_REPLICATES = 1_000_000
MAX_REPLICATES_A_CASE = 200_000
MAX_CASES = 20_000
MAX_INSTANCE_BYTES = 4 * 2**30

_CROSSED = (
    *("generate", "instance_seed", "file", "flows", "flow_column", "fixed_costs", "capacities"),
    *("handling_cost", "first", "distance_scale", "detour", "demand_spread", "demand_seed"),
    *("model", "allocation", "alpha", "chi", "gamma", "new_hubs", "p"),
)
_PROBLEM = ("model", "allocation", "p", "existing", "alpha", "chi", "gamma", "transport")
_NODE_FILES = ("fixed_costs", "capacities")
_SHORT = {
    "instance_seed": "seed",
    "demand_seed": "draw",
    "demand_spread": "spread",
    "handling_cost": "handling",
    "alpha": "α",
    "chi": "χ",
    "gamma": "γ",
}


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
    notes: dict[str, None] = field(default_factory=dict)
    _former: dict[str, str] = field(default_factory=dict)
    _read: dict[str, Instance] = field(default_factory=dict)
    _priced: set[object] = field(default_factory=set)  # The baselines that are known to be sound.

    def plan(self, extra: dict[str, tuple[Settings, Replicates]] | None = None) -> list[Case]:
        """Every case under each of its settings, and under the `extra` ones."""
        study, cases = self.file.study, dict[str, Case]()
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
        return list(cases.values())

    def cases(self, lines: list[Cases], key: str) -> list[Case]:
        """The distinct cases of some lines, as yet without settings."""
        return list({case.key: case for case, _, _ in self._problems(lines, key)}.values())

    def problem(self, case: Case) -> Problem:
        return case.options.problem(self.instances[case.instance])

    def note(self, text: str) -> None:
        self.notes[text] = None

    def refuse_above(self, what: str, count: int, most: int) -> None:
        if count > most:
            cause = f"the plan has {count:,} {what}, but the limit is {most:,}; split the study"
            raise InputError(f"{self.file.source}: {cause}")

    @contextmanager
    def _blaming(self, place: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self.file.of_instance:  # The user wrote no line of cases.
                raise
            raise InputError(f"{self.file.source}: {place}: {error}") from None

    def _settings(self, references: list[str], taken: set[str]) -> dict[str, tuple[str, Settings]]:
        """Each reference's short name and settings."""
        stems = {
            r: r.removeprefix("models:/") if r.startswith("models:") else Path(r).stem
            for r in references
        }
        uses, named = Counter([*stems.values(), *taken]), {}
        for reference, stem in stems.items():
            with self._blaming("settings"):
                in_registry = reference.startswith("models:")
                where = (
                    reference if in_registry else locate("settings", reference, self.file.folder)
                )
                settings = load_settings(
                    where, workspace=self.store.workspace, tracking_uri=self.store.given
                )
            if settings.discounts:
                self.note(f"{reference}: its tuned discounts are not applied; the cases' own are")
            named[reference] = stem if uses[stem] == 1 else reference, settings
        return named

    def _problems(self, lines: list[Cases], key: str) -> list[tuple[Case, Cases, str]]:
        axes = [[getattr(line, name) or [None] for name in _CROSSED] for line in lines]
        self.refuse_above("cases", sum(math.prod(map(len, axis)) for axis in axes), MAX_CASES)
        sizes = {(n, seed) for axis in axes for n, seed in product(*axis[:2]) if n}
        megabytes = sum(16 * n * n for n, _ in sizes if n < 10_000) >> 20
        self.refuse_above("MB of instances", megabytes, MAX_INSTANCE_BYTES >> 20)
        known = self._best_known()
        found, variants = [], []
        for index, line in enumerate(lines):
            for values in product(*axes[index]):
                variant = dict(line) | dict(zip(_CROSSED, values, strict=True))
                with self._blaming(f"{key}.{index}"):
                    case = self._case(variant, known)
                found.append((case, line, f"{key}.{index}"))
                variants.append(variant | vars(case.options))
        cases = _told_apart([case for case, _, _ in found], variants)
        return [(case, line, place) for case, (_, line, place) in zip(cases, found, strict=True)]

    def _network(self, variant: dict[str, Any]) -> Instance:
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
            for name in options.keys() & {"nodes", "flows", "distances", *_NODE_FILES}:
                if options[name] == "none":
                    continue
                if name in _NODE_FILES or not file or (folder / options[name]).is_file():
                    options[name] = folder / options[name]
            reading = partial(read, folder / file if file else None, **options)
            instance = reading()
            if self.identities:
                self._former[instance.digest] = self.identities.of(instance, reading)
        for note in instance.notes:
            if " is given, so " in note:  # A default is the same for every file, so is said once.
                self.note(f"where {note.replace(', so', ',')}")
            else:
                self.note(f"{Path(instance.source).name}: {note}")
        self._read[key] = instance
        return instance

    def _problem(self, variant: dict[str, Any]) -> tuple[Problem, str]:
        """The problem, and what its instance is known by."""
        network = instance = self._network(variant)
        if spread := variant["demand_spread"]:
            key = digest(id(network), spread, variant["demand_seed"] or 0)
            if key not in self._read:
                held = sum(16 * each.n**2 for each in (network, *self._read.values()))
                self.refuse_above("MB of instances", held >> 20, MAX_INSTANCE_BYTES >> 20)
                self._read[key] = demand_draw(network, spread, variant["demand_seed"] or 0)
            instance = self._read[key]
        problem = Problem(instance, **{name: variant[name] for name in _PROBLEM})
        check_capacities_option(problem, variant["capacities"])
        identity = instance_key(problem, self._former.get(instance.digest, instance.digest))
        self.instances.setdefault(identity, instance)
        self.networks.setdefault(identity, network)
        if spread:
            self.draws.setdefault(identity, (spread, variant["demand_seed"] or 0))
        return problem, identity

    def _case(self, variant: dict[str, Any], known: Known) -> Case:
        (problem, identity), study = self._problem(variant), self.file.study
        instance = problem.instance
        check_solvable(problem, Settings())
        for note in problem.notes:
            self.note(note)
        for warning in problem.warnings:
            self.note(f"{instance.source}: warning: {warning}")
        two_phase, new_hubs = study.procedure == "two_phase", variant["new_hubs"]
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
        listed = look_up(known, variant, problem)
        case = Case(
            label=f"{name}{'' if variant['generate'] else ' '}H{problem.p}".replace("Hfree", "H*"),
            series=f"n={name}" if name.isdecimal() else name,
            instance=identity,
            n=instance.n,
            options=ProblemOptions.of(problem),
            first_model=MODELS[problem.model].ga1_model if two_phase else problem.model,
            new_hubs=new_hubs,
            study_seed=study.seed,
            best_known=variant["best_known"] or listed[0],
            proven=listed[1] and not variant["best_known"],
            baseline=None if variant["baseline"] is None else tuple(variant["baseline"]),
        )
        today = id(self.networks[identity]), replace(case.options, p=0), case.baseline
        if case.baseline is not None and today not in self._priced:
            baseline_of(case, self.networks[identity])
            self._priced.add(today)
        return case

    def _best_known(self) -> Known:
        if not self.file.study.best_known:
            return {}
        path = self.file.data_folder / self.file.study.best_known
        with self._blaming("best_known"):
            return read_known(path)


def _told_apart(cases: list[Case], variants: list[dict[str, Any]]) -> list[Case]:
    """The cases, their labels extended by whatever varies within their series."""
    values = defaultdict(set)
    names = [name for name in _CROSSED if name not in ("generate", "p")]
    for case, variant in zip(cases, variants, strict=True):
        for name in names:
            values[case.series, name].add(variant[name])
    holders: dict[str, list[str]] = defaultdict(list)
    labelled = []
    for case, variant in zip(cases, variants, strict=True):
        varied = [
            n
            for n in names
            if len(values[case.series, n]) > 1 and isinstance(variant[n], str | int | float)
        ]
        tail = "".join(f" {_SHORT.get(n, n)}={variant[n]}" for n in varied)
        tail = tail.replace(" model=", " ").replace(" allocation=", " ")
        keys = holders[case.label + tail]
        if case.key not in keys:
            keys.append(case.key)
        if place := keys.index(case.key):
            tail += f" #{place + 1}"
        labelled.append(replace(case, label=case.label + tail, series=case.series + tail))
    return labelled
