"""Reads, generates and draws the instances of a study, each of them once."""

from dataclasses import replace
from functools import partial

from hubsolver import InputError, Instance, Problem, Settings, generate, read
from hubsolver.core.fleet import Fleet
from hubsolver.core.generator import demand_draw
from hubsolver.core.instance import with_handling_cost
from hubsolver.core.notes import Subject
from hubsolver.core.problem_options import ProblemOptions
from hubsolver.request import PROBLEM, READING
from hubsolver.solving import check_solvable
from sweep.engine.replicate import digest, instance_key
from sweep.study.case import Case
from sweep.study.catalog import locate
from sweep.study.datasets import advice_on
from sweep.study.file import StudyFile
from sweep.study.labels import Variant
from sweep.study.limits import (
    MAX_INSTANCE_BYTES,
)
from tracking.migrate import Identities

FRESH_SEEDS = 10**9  # Where the seeds of fresh instances begin, far from any that people choose.


class InstanceCache:
    """The instances of a study.

    `instances` holds them by key. `networks` gives for each key the instance that it is a demand
    draw of, or else the instance itself. `draws` has the spread and the seed of each demand draw.
    """

    def __init__(self, file: StudyFile, identities: Identities | None = None) -> None:
        self.file = file
        self.identities = identities
        self.instances: dict[str, Instance] = {}
        self.networks: dict[str, Instance] = {}
        self.draws: dict[str, tuple[float, int]] = {}
        self._fleets: dict[str, Fleet] = {}
        self._former: dict[str, str] = {}  # The digests under which the study has stored them.
        self._read: dict[str, Instance] = {}
        self._variants: dict[tuple[str, ProblemOptions], Variant] = {}

    def problem(self, case: Case) -> Problem:
        return Problem.on(self.instances[case.instance], case.options)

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
            problem, identity = self.load(variant)
            check_solvable(problem, Settings())
        except InputError:  # Such as a draw that no hubs can hold.
            return None
        return replace(case, instance=identity, label=f"{case.label} fresh {number + 1}")

    def as_given(self, case: Case) -> Case:
        """A drawn case at the demand as given."""
        network = self.networks[case.instance]
        problem = Problem.on(network, case.options)
        identity = instance_key(problem, self._former.get(network.digest, network.digest))
        self.instances.setdefault(identity, network)
        self.networks.setdefault(identity, network)
        return replace(case, instance=identity)

    def load(self, variant: Variant) -> tuple[Problem, str]:
        """The problem of a variant, and the key of its instance."""
        network = instance = self._network(variant)
        if spread := variant["demand_spread"]:
            key = digest(id(network), spread, variant["demand_seed"] or 0)
            if key not in self._read:
                held = sum(16 * each.n**2 for each in (network, *self._read.values()))
                self.file.refuse_above("MB of instances", held >> 20, MAX_INSTANCE_BYTES >> 20)
                self._read[key] = demand_draw(network, spread, variant["demand_seed"] or 0)
            instance = self._read[key]
        options = {name: variant[name] for name in PROBLEM}
        if options["fleet"]:
            options["fleet"] = self._fleet(options["fleet"])
        problem = Problem(instance, **options)
        identity = instance_key(problem, self._former.get(instance.digest, instance.digest))
        self.instances.setdefault(identity, instance)
        self.networks.setdefault(identity, network)
        self._variants[identity, ProblemOptions.of(problem)] = variant
        if spread:
            self.draws.setdefault(identity, (spread, variant["demand_seed"] or 0))
        return problem, identity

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
            if file and not (folder / file).exists() and (advice := advice_on(folder / file)):
                raise InputError(f"{file} is missing: {advice}")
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

    def _fleet(self, reference: str) -> Fleet:
        if reference not in self._fleets:
            self._fleets[reference] = Fleet.of(locate("fleets", reference, self.file.data_folder))
        return self._fleets[reference]
