"""A case: one problem under one choice of settings, and the replicates that it comes to."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from hubsolver import Settings
from hubsolver.core.functions.parameters import are_converted
from hubsolver.core.functions.source import UserFunction
from hubsolver.core.problem_options import HubCount, ProblemOptions
from hubsolver.solving import SOLVER_VERSION, solver_version
from sweep.engine.replicate import Replicate, SearchSpec, digest
from tracking.journal import Json

PHASES = ("ga1", "ga2")


def gap_percent(cost: Any, reference: Any) -> Any:
    """How far costs lie above their references. The paper calls this the RPD."""
    return 100 * (cost / reference - 1)


@dataclass(frozen=True)
class Case:
    """Holds no instance, so that the journal alone can rebuild a study's state and report."""

    label: str
    series: str  # The label without H*.
    instance: str  # A digest.
    n: int
    options: ProblemOptions
    first_model: str  # GA1's.
    new_hubs: HubCount | None  # GA2's p; None where there is no GA2.
    study_seed: int
    best_known: float | None = None
    proven: bool = False  # Whether `best_known` is an optimum.
    settings_name: str = ""
    settings: Settings | None = None  # None in a tuning, which brings its own.
    ga1: int = 1
    ga2: int = 1
    solver: int = SOLVER_VERSION  # Kept, so that a later solver still finds this plan's results.
    is_converted: bool = False  # As in `SearchSpec`, for a stored plan, whose solver cannot be run.
    is_tuned_on: bool = False  # Whether its settings were tuned on its instance.
    baseline: tuple[str, ...] | None = None  # Today's hubs. They change no result, and no key.
    # What the study gave or varied besides, by its last name: for CSV columns and for MLflow.
    inputs: Json = field(default_factory=dict, compare=False)
    swept: tuple[str, ...] = ()  # Those of the inputs of which its settings' entry lists several.

    @cached_property
    def key(self) -> str:
        problem = self.instance, self.options.to_json(), self.first_model, self.new_hubs
        settings = self.settings and self.settings.search
        return digest(*problem, self.study_seed, self.settings_name, settings)

    @property
    def functions(self) -> list[UserFunction]:
        """The user's code that it runs."""
        return [*(self.settings.functions if self.settings else ()), *self.options.functions]

    def version(self, settings: Settings) -> int:
        """The solver's version in the keys of this case's results."""
        return min(self.solver, solver_version(self.n, self.options, settings))

    def search(self, options: ProblemOptions, settings: Settings, phase: str) -> SearchSpec:
        version = self.version(settings)
        return SearchSpec(
            self.instance, options, settings, phase, version, is_converted=self._converts(settings)
        )

    def _converts(self, settings: Settings | None) -> bool:
        if settings and settings.solver and settings.solver.can_run:
            return are_converted(settings.solver, settings.parameters)
        return self.is_converted

    def gap_to_best_known(self, phase: str, cost: float) -> dict[str, float]:
        """The column `gap_percent`, if the case has one. Its best-known cost is for GA1."""
        is_known = self.best_known and phase == "ga1"
        return {"gap_percent": gap_percent(cost, self.best_known)} if is_known else {}

    def count(self, phase: str) -> int:
        if phase == "ga2" and self.new_hubs is None:
            return 0
        wanted = self.ga1 if phase == "ga1" else self.ga2
        return min(wanted, 1) if self.settings and self.settings.method == "exact" else wanted

    @property
    def total(self) -> int:
        return sum(map(self.count, PHASES))

    def replicates(
        self, phase: str, frozen: tuple[str, ...] = (), stream: str = "run", start: int = 0
    ) -> list[Replicate]:
        """GA1's replicates, or GA2's on the `frozen` hubs.

        Seeds depend on neither settings nor discounts, so comparisons across those are paired. They
        differ by `stream`, so tuning never judges on the seeds that it trained on.
        """
        assert self.settings is not None
        if phase == "ga1":
            options = replace(self.options, model=self.first_model)
        elif self.new_hubs is not None:
            options = replace(self.options, p=self.new_hubs, existing=frozen)
        else:
            return []
        search = self.search(options, self.settings, phase)
        instance = self.instance.partition("-")[0]  # See `instance_key`.
        base = int(digest(self.study_seed, instance, self.options.p, phase, stream), 16)
        rest = search
        if self.settings.bound:  # The first replicate's bound holds for all.
            rest = replace(search, settings=self.settings.model_copy(update={"bound": False}))
        seeds = [(base + start + i) % 2**31 for i in range(self.count(phase))]
        return [Replicate(rest if i else search, seed) for i, seed in enumerate(seeds)]

    def to_json(self) -> Json:
        settings = self.settings and self.settings.search
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__}
        fields["is_converted"] = self._converts(self.settings)
        return fields | {"options": self.options.to_json(), "settings": settings}

    @classmethod
    def from_json(cls, data: Json) -> Self:
        options = ProblemOptions.from_json(data["options"])
        settings = Settings(**data["settings"])
        parts: Json = {"options": options, "settings": settings}
        if options.functions:
            parts["first_model"] = options.model
        parts["swept"] = tuple(data.get("swept", ()))
        if data.get("baseline") is not None:
            parts["baseline"] = tuple(data["baseline"])
        return cls(**data | parts)
