"""From a study's `tune` section to searches and held-out evaluations, checked before any work.

Only this module knows what can be tuned: the built-in methods, settings that the study names, or
the discounts alone.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path

from hubsolver import InputError, Instance, Settings
from hubsolver.core.errors import suggest
from hubsolver.core.functions.parameters import MissingParameter
from hubsolver.core.functions.source import UserFunction
from hubsolver.core.notes import Note
from hubsolver.search.origin import model_name, network_id, short_id
from sweep.engine.replicate import digest
from sweep.study.case import Case
from sweep.study.estimates import Workload, total
from sweep.study.file import StudyFile
from sweep.study.instances import InstanceCache
from sweep.study.limits import MAX_REPLICATES
from sweep.study.schema import Tune
from sweep.study.settings import SettingsReader, combinations_in
from sweep.study.spelling import respelled
from sweep.tuning import designs
from sweep.tuning.cases import DRAWS, SPREAD, check_apart, split_cases
from sweep.tuning.designs import METHODS, Context
from sweep.tuning.holdout import HeldOutPlan
from sweep.tuning.objectives.work import LeastWork
from sweep.tuning.result import Scope
from sweep.tuning.runs import production_cases
from sweep.tuning.search import SearchPlan
from tracking.journal import Json

NOT_REPRODUCIBLE = "a cap on time is not reproducible: results depend on the machine and its load"
ENOUGH_RUNS = 12  # For a test of held-out gaps. With 5, none could ever reach p < 0.05.
PRODUCTION = (
    "memetic judging"  # The seed stream of the seeds on which production settings are judged.
)
_OF_ANY_SEARCH = {"discounts", "trials", "parallel", "sampler", "register_as", "then_run"}
_OF_ANY_SEARCH |= {"max_time", "stop_after"}


@dataclass(frozen=True)
class TuningPlan:
    """The first evaluation compares the tuners. The last one is of the settings for best.yaml.

    They may be one and the same, and there is none if only the discounts are tuned.
    """

    tune: Tune
    cache: InstanceCache
    searches: list[SearchPlan]  # The main one first.
    evaluations: list[HeldOutPlan]
    holdout: list[Case]  # The training cases, if nothing can be held out.
    notes: list[Note]
    key: str  # Of its run in MLflow.

    @property
    def train(self) -> list[Case]:
        return self.searches[0].cases

    @property
    def default(self) -> Settings:
        """What best.yaml is to improve on."""
        return self.evaluations[-1].baseline if self.evaluations else Settings()

    @property
    def functions(self) -> list[UserFunction]:
        """The user's code that it may run."""
        cases = self.holdout + [case for search in self.searches for case in search.cases]
        ranges = (within for search in self.searches for within in search.space.ranges.values())
        choices = [x for within in ranges for x in within.values if isinstance(x, UserFunction)]
        return [*self.default.functions, *choices, *(x for case in cases for x in case.functions)]

    @property
    def lead(self) -> SearchPlan | None:
        """The search whose winner is best.yaml."""
        return next(iter(self.evaluations[-1].searches), None) if self.evaluations else None

    @property
    def tolerance(self) -> float | None:
        objective = self.lead and self.lead.objective
        return objective.tolerance if isinstance(objective, LeastWork) else None

    @property
    def methods(self) -> list[SearchPlan]:
        """The searches whose winners get settings files of their own."""
        return [search for search in self.searches if search.name in METHODS]

    @property
    def model(self) -> str:
        """The name of its model in the registry."""
        return self.tune.register_as or self.cache.file.study.name

    @property
    def implied_keys(self) -> Json:
        """Keys of `tune` with which a study file trains as this does on a bare instance."""
        file = self.cache.file
        if (
            not file.of_instance
            or self.tune.train
            or self.train[0].instance not in self.cache.draws
        ):
            return {}
        (line,) = file.data["cases"]
        keys = {"train": [{"demand_spread": SPREAD, "demand_seed": [*range(1, DRAWS + 1)]} | line]}
        wanted = self.tune.discounts
        if wanted and wanted.goal == "fleet" and not wanted.cases:
            keys["discounts"] = file.data["tune"]["discounts"] | {"cases": [line]}
        return keys if self.evaluations else {}

    @property
    def is_timed(self) -> bool:
        """Whether the clock is to end its searches."""
        return bool(self.tune.max_time and not self.tune.stop_after)

    @property
    def closing_workload(self) -> Workload:
        """What follows the trials."""
        concluding = total(each.objective.closing_workload(each) for each in self.searches)
        return concluding + total(each.workload for each in self.evaluations)

    @property
    def workload(self) -> Workload:
        return (
            total(each.objective.workload(each) for each in self.searches) + self.closing_workload
        )

    @property
    def scope(self) -> Scope:
        sizes = [case.n for case in self.holdout]
        network = self._network(self.train + self.holdout)
        return Scope(
            held_out=self.holdout != self.train,
            nodes=(min(sizes), max(sizes)),
            models=tuple(dict.fromkeys(model_name(case.options) for case in self.holdout)),
            network=Path(network.source).resolve().name if network else None,
        )

    def origin_of(self, judged: list[Case], trained: list[Case]) -> Json:
        """What a settings file says of the problems that it is known to suit."""
        cases = trained + judged
        sizes = [case.n for case in cases]
        models = list(dict.fromkeys(model_name(case.options) for case in cases))
        origin: Json = {"nodes": [min(sizes), max(sizes)], "models": models}
        if network := self._network(cases):
            name = Path(network.source).resolve().name
            origin["network"] = {"name": name, "id": network_id(network)}
        networks = (self.cache.networks[case.instance] for case in trained)
        return origin | {"trained_on": " ".join(dict.fromkeys(map(short_id, networks)))}

    def _network(self, cases: list[Case]) -> Instance | None:
        """The one network that all the cases are of, if there is one."""
        networks = [self.cache.networks[case.instance] for case in cases]
        return networks[0] if len({network.digest for network in networks}) == 1 else None


def check_names(file: StudyFile) -> None:
    """Refuses a `tune` section that names a tuner which there is not."""
    tune = file.study.tune or Tune()
    named = [("method", tune.method, [*METHODS, "both"])]
    named += [("then_run", name, [*METHODS, "best"]) for name in tune.then_run or ()]
    for key, name, known in named:
        if name not in known:
            cause = f"should be one of {', '.join(known)}, not {name!r}{suggest(name, known)}"
            raise InputError(f"tune.{key}: {cause}", file.source)


def plan_tuning(cache: InstanceCache, reader: SettingsReader) -> TuningPlan:
    tune = cache.file.study.tune or Tune()
    context = Context(cache, tune)
    if cache.file.study.limit:
        context.note("limit is for the study's cases; trials keep to tune.max_evaluations")
    for_fleet = tune.discounts is not None and tune.discounts.goal == "fleet"
    if for_fleet and tune.model_fields_set <= _OF_ANY_SEARCH:
        context.note("only the discounts are tuned; tune.method=optuna tunes the settings too")
        searches = [designs.for_fleet(context)]
        evaluations: list[HeldOutPlan] = []
        holdout = searches[0].cases
    else:
        searches, evaluations = _tuning_of_settings(context, reader)
        holdout = evaluations[0].cases
    known = {"best", *(search.name for search in searches)}
    for name in sorted((tune.then_run or {}).keys() - known):
        context.note(f"tune.then_run: {name} is left out, as tune.method is {tune.method}")
    for name in sorted(tune.stop_after.keys() - {s.name for s in searches if s.can_stop}):
        context.note(f"tune.stop_after: {name} is not used, as no such search can end early")
    for search in searches:
        if search.can_stop and search.name in tune.stop_after:
            context.note(f"the search {search.name} ends after {search.trials:,} trials")
    for search in searches if tune.parallel else ():
        if search.can_stop and search.sampler != "random" and search.batch_size >= search.trials:
            context.note(
                f"with tune.parallel={tune.parallel}, all trials of {search.name} are drawn at "
                "once, so the model has nothing to guide"
            )
    plan = TuningPlan(tune, cache, searches, evaluations, holdout, respelled(context.notes), key="")
    if not plan.is_timed:
        cache.file.refuse_above("replicates for tuning", round(plan.workload.runs), MAX_REPLICATES)
    fingerprints = [search.fingerprint for search in searches]
    return replace(plan, key=digest(fingerprints, [case.key for case in holdout], plan.tolerance))


def stopped_after(plan: TuningPlan, reader: SettingsReader, trials: dict[str, int]) -> TuningPlan:
    """The same tuning, as if its searches had been given these numbers of trials."""
    file = plan.cache.file
    tune = plan.tune.model_copy(update={"stop_after": trials})
    data = file.data | {"tune": (file.data.get("tune") or {}) | {"stop_after": trials}}
    plan.cache.file = replace(file, study=file.study.model_copy(update={"tune": tune}), data=data)
    return replace(plan_tuning(plan.cache, reader), key=plan.key)


def _tuning_of_settings(
    context: Context, reader: SettingsReader
) -> tuple[list[SearchPlan], list[HeldOutPlan]]:
    tune = context.tune
    own = _own_settings(context, reader)
    train, holdout = split_cases(context.cache.file, tune, context.expand)
    if holdout == train:
        context.note(
            "nothing can be held out, so the tuning is judged on its own training case. "
            "Give demand_spread, or name other cases in tune.holdout",
            is_warning=True,
        )
    if own:  # They are for `solve`, which makes one search.
        train = production_cases(train)
        holdout = production_cases(holdout)
    memetic_train = train
    if tune.memetic.cases:
        memetic_train = context.expand(tune.memetic.cases, "tune.memetic.cases")
        if holdout != train:
            check_apart(context.cache.file, memetic_train, holdout, "tune.memetic.cases")
    if tune.objective == "pareto" and tune.method != "optuna":
        raise InputError(f"{context.source}.objective: pareto needs tune.method=optuna")

    def seeds(asked: int) -> int:
        return max(asked, math.ceil(ENOUGH_RUNS / len(holdout)))

    count = seeds(tune.holdout_seeds)
    paper = Settings(method="ga", max_evaluations=tune.max_evaluations)
    if own and own.name == "memetic" and not (own.max_evaluations or own.time_limit):
        reason = "the memetic search without a cap is tuned for least work"
        context.unused(reason, "method", "objective", "memetic.trials", "memetic.ranges")
        context.unused(reason, "memetic.starts")
        work = designs.for_work(context, own, memetic_train, tune, context.source)
        discounts = designs.for_discounts(context, paper, train, {})
        return [work, *discounts], [
            HeldOutPlan(holdout, "default", own, [work], count, count, count)
        ]
    if own:
        memetic_keys = (f"memetic.{key}" for key in tune.memetic.model_fields_set)
        context.unused("tune.settings are tuned in the memetic search's place", *memetic_keys)
        base = _capped(context, own)
        rivals, discounts = designs.for_gap(context, base, train, has_paper_levels=False)
        return rivals + discounts, [
            HeldOutPlan(holdout, "default", base, rivals, count, count, count)
        ]
    study = context.cache.file.study
    if any(isinstance(entry, dict) and entry.keys() - {"format"} for entry in study.settings):
        context.note(
            "the study's own settings are run, but not tuned; tune.settings names what to tune"
        )
    rivals, discounts = designs.for_gap(context, paper, train, has_paper_levels=True)
    memetic = []
    if tune.memetic.trials != 0:
        source = f"{context.source}.memetic"
        memetic.append(designs.for_work(context, Settings(), memetic_train, tune.memetic, source))
    contest = HeldOutPlan(holdout, "paper", paper, rivals, count, count, ablation_seeds=1)
    production = HeldOutPlan(
        cases=production_cases(holdout),
        baseline_name="default",
        baseline=Settings(),
        searches=memetic,
        seeds=seeds(tune.memetic.holdout_seeds),
        baseline_seeds=seeds(1),
        ablation_seeds=0,
        reference=Settings(),
        streams=(PRODUCTION, PRODUCTION),
    )
    return rivals + memetic + discounts, [contest, production]


def _own_settings(context: Context, reader: SettingsReader) -> Settings | None:
    """What `tune.settings` names."""
    tune = context.tune
    source = f"{context.source}.settings"
    if tune.settings is None:
        return None
    if combinations_in(tune.settings) > 1:
        cause = "is one choice of settings, so it takes no lists; those go in tune.ranges"
        raise InputError(cause, source)
    with context.cache.file.locating_errors("tune.settings"):
        try:
            settings = reader.choices(tune.settings)[0].settings
        except MissingParameter as error:
            advice = "A tuning needs a value to compare with: give one in tune.settings.parameters"
            raise InputError(f"{error}. {advice}") from None
    context.notes.update(reader.notes)
    if settings.method == "exact":
        raise InputError("exact has no gap to tune", source)
    if settings.bound:
        context.note("tune.settings: bound is not applied, as a trial has no use for one")
    if "max_evaluations" in tune.model_fields_set:
        if settings.max_evaluations not in (None, tune.max_evaluations):
            cause = f"tune.settings has a cap of its own ({settings.max_evaluations})"
            raise InputError(cause, f"{context.source}.max_evaluations")
        settings = settings.model_copy(update={"max_evaluations": tune.max_evaluations})
    return settings.model_copy(update={"bound": False, "origin": {}, "discounts": {}})


def _capped(context: Context, settings: Settings) -> Settings:
    """Without a cap, more effort would always win."""
    if settings.time_limit:
        context.note(NOT_REPRODUCIBLE, is_warning=True)
    if settings.max_evaluations or settings.time_limit:
        return settings
    cap = context.tune.max_evaluations
    context.note(f"a run is capped at {cap:,} evaluations (see tune.max_evaluations)")
    return settings.model_copy(update={"max_evaluations": cap})
