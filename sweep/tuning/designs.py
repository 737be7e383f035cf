"""Builds each kind of search from a study's keys."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import zip_longest

from hubsolver import InputError, Settings
from hubsolver.core.notes import Note
from hubsolver.core.problem_options import FACTORS
from sweep.study.case import Case
from sweep.study.grid import expand
from sweep.study.instances import InstanceCache
from sweep.study.schema import Cases, Memetic, Ranges, Starts, Tune
from sweep.tuning import taguchi
from sweep.tuning.objectives.fleet import LeastFleetCost
from sweep.tuning.objectives.fronts import Fronts
from sweep.tuning.objectives.gap import LeastGap
from sweep.tuning.objectives.work import LeastWork
from sweep.tuning.ranges import discount_space, first_trials, read_space
from sweep.tuning.runs import phases_in, production_cases
from sweep.tuning.search import Objective, SearchPlan
from sweep.tuning.selection import least_estimated, least_observed
from sweep.tuning.space import Range, Space

BUDGET = 400  # The runs of a search, unless the study gives a budget or trials.
MOST_TRIALS = 100_000
BATCH_RUNS = 64
TRIALS = 60  # Of a search in which every trial needs all cases.
WIDEST_FACTORS = (0.01, 1.0)


@dataclass(frozen=True)
class Context:
    """The study that is being planned, and the notes on it so far."""

    cache: InstanceCache
    tune: Tune
    notes: dict[Note, None] = field(default_factory=dict)

    @property
    def source(self) -> str:
        """How a message names the study's `tune` section."""
        return f"{self.cache.file.source}: tune"

    def default(self, trials: int) -> int:
        """The length of a search for which the study gives none. Time alone may be to end it."""
        return MOST_TRIALS if self.tune.max_time else trials

    def note(self, text: str, is_warning: bool = False) -> None:
        self.notes[Note(text, is_warning=is_warning)] = None

    def unused(self, reason: str, *keys: str) -> None:
        """Notes those of the keys that were given."""
        memetic = {f"memetic.{key}" for key in self.tune.memetic.model_fields_set}
        for key in sorted({*keys} & (self.tune.model_fields_set | memetic)):
            self.note(f"tune.{key} is not used: {reason}")

    def expand(self, lines: list[Cases], key: str) -> list[Case]:
        grid = expand(self.cache, lines, key)
        self.notes.update(dict.fromkeys(grid.notes))
        return grid.distinct


def _search_plan(
    context: Context,
    name: str,
    cases: list[Case],
    baseline: Settings,
    space: Space,
    objective: Objective,
    trials: int | None,
) -> SearchPlan:
    """With `trials`, each is on all cases. Otherwise each is one run, until the budget is spent."""
    tune = context.tune
    runs = phases_in(cases) * tune.seeds
    batch_size = min(max(BATCH_RUNS // runs, 4), 8) if trials else BATCH_RUNS
    return SearchPlan(
        name=name,
        cases=cases,
        baseline=baseline,
        space=space,
        objective=objective,
        sampler=tune.sampler or "gp",
        selector=least_estimated,
        trials=tune.stop_after.get(name) or trials or tune.budget or context.default(BUDGET),
        batch_size=tune.parallel or batch_size,
        seeds=tune.seeds if trials else None,
        starts=[],
    )


def _with_starts(search: SearchPlan, starts: Starts | None, source: str) -> SearchPlan:
    first = first_trials(search.space, search.baseline, starts or [], source)
    return replace(search, starts=first, given_starts=len(starts or []))


def _as_grid_if_small(context: Context, search: SearchPlan) -> SearchPlan:
    """Tries every configuration on all cases, if the search has enough runs for that."""
    each = phases_in(search.cases)
    grid = search.space.grid(search.runs // (each * context.tune.seeds))
    if not grid or context.tune.max_time or search.name in context.tune.stop_after:
        return search
    return replace(
        search,
        is_grid=True,
        selector=least_observed,
        trials=len(grid),
        batch_size=len(grid),
        seeds=search.seeds or search.runs // (each * len(grid)),
        starts=sorted(grid, key=lambda point: point not in search.starts[: search.given_starts]),
    )


def _space(
    context: Context, base: Settings, ranges: Ranges, forbid: list[str], source: str
) -> Space:
    with_defaults = not ranges or context.tune.settings is None
    space = read_space(base, ranges, forbid, source, with_defaults)
    for name, within in space.ranges.items():
        if base.solver and within.is_whole and within.values == (0, 1):
            context.note(
                f"tune.ranges: {name} is taken as a whole number, so only 0 and 1 are tried; "
                "[0.0, 1.0] is a range of real numbers"
            )
    return space


def _optuna(context: Context, plain: SearchPlan, has_paper_levels: bool) -> list[SearchPlan]:
    """Optuna and, against Taguchi, its controls."""
    searches = [plain]
    if context.tune.method == "both" and context.tune.controls:
        if has_paper_levels:  # Otherwise Taguchi's levels span Optuna's ranges.
            ends = {name: [levels[0], levels[-1]] for name, levels in taguchi.LEVELS.items()}
            space = read_space(plain.baseline, ends, [], context.source)
            confined = replace(plain, name="confined", space=space, is_control=True)
            searches.append(_with_starts(confined, None, context.source))
        # Plain random search: each draw runs on all cases, and the least mean wins.
        trials = max(plain.runs // phases_in(plain.cases), 1)
        trials, seeds = (plain.trials, plain.seeds) if plain.seeds else (trials, 1)
        random = replace(plain, name="random", sampler="random", selector=least_observed, starts=[])
        random = replace(random, given_starts=0, is_control=True)
        searches.append(replace(random, trials=trials, batch_size=trials, seeds=seeds))
    return [_as_grid_if_small(context, search) for search in searches]


def _taguchi(context: Context, plain: SearchPlan, has_paper_levels: bool) -> list[SearchPlan]:
    """The nine rows share Optuna's runs. With `tune.trials`, each has whole passes of the cases."""
    levels = taguchi.LEVELS if has_paper_levels else taguchi.levels_in(plain.space)
    if levels is None:
        cause = (
            "Taguchi's array holds up to four ranges and three choices of each, "
            "without conditions or forbidden combinations"
        )
        if context.tune.method == "taguchi":
            raise InputError(cause, f"{context.source}.method")
        context.note(f"taguchi is left out: {cause}")
        return []
    if context.tune.method == "taguchi":
        if context.tune.max_time:
            raise InputError(
                "cannot end Taguchi's array early; give a budget", f"{context.source}.max_time"
            )
        context.unused("Taguchi has an array of its own", "starts")
        if has_paper_levels and not context.tune.discounts:
            context.unused("Taguchi has the paper's levels", "ranges", "forbid")
    ranges = {} if has_paper_levels else plain.space.ranges
    fixed = {name: within.values[0] for name, within in ranges.items() if name not in levels}
    rows = [fixed | row for row in taguchi.rows_of(levels)]
    choices = {name: tuple(dict.fromkeys(row[name] for row in rows)) for name in rows[0]}
    seeds, rest = divmod(plain.runs, len(rows) * phases_in(plain.cases))
    search = replace(
        plain,
        name="taguchi",
        space=Space({name: Range(own, is_choice=True) for name, own in choices.items()}),
        selector=partial(taguchi.best_levels, levels),
        trials=len(rows),
        batch_size=len(rows),
        seeds=seeds + bool(rest),
        runs_each=max(plain.runs // len(rows), 1) if rest and not plain.seeds else None,
        is_control=True,
        starts=rows,
        given_starts=0,
    )
    return [search]


# By the name in `tune.method`: from the plain search for the least gap to the method's own.
# `method: both` takes them all, and the first is then the main one.
METHODS: dict[str, Callable[[Context, SearchPlan, bool], list[SearchPlan]]] = {
    "optuna": _optuna,
    "taguchi": _taguchi,
}


def for_gap(
    context: Context, base: Settings, cases: list[Case], has_paper_levels: bool
) -> tuple[list[SearchPlan], list[SearchPlan]]:
    """The searches that compete for the least gap, and any separate one for the discounts."""
    tune = context.tune
    wanted = tune.discounts
    # A comparison needs every tuner on the same problems, and Taguchi cannot vary discounts.
    is_joint = wanted and tune.method == "optuna" and not wanted.cases and wanted.goal != "fleet"
    if is_joint or tune.objective == "pareto":
        search = _for_fronts(context, "optuna", base, cases, tune.ranges, bool(is_joint))
        return [search], [] if is_joint else for_discounts(context, base, cases, tune.ranges)
    space = _space(context, base, tune.ranges, tune.forbid, context.source)
    plain = _search_plan(context, "optuna", cases, base, space, LeastGap(), tune.trials)
    plain = _with_starts(plain, tune.starts, context.source)
    rows = len(taguchi.L9)
    is_compared = has_paper_levels or taguchi.levels_in(space)
    if tune.method == "both" and is_compared and not plain.seeds and plain.trials % rows:
        plain = replace(plain, trials=max(plain.trials // rows, 1) * rows)
        if tune.budget and not tune.stop_after:
            context.note(
                f"each tuner gets {plain.trials:,} runs, to fill Taguchi's nine rows alike"
            )
    if tune.trials:
        context.unused("tune.trials sets the length of the search", "budget")
    else:
        context.unused("within a budget, each trial is one run (see tune.trials)", "seeds")
    methods = list(METHODS) if tune.method == "both" else [tune.method]
    rivals = [each for name in methods for each in METHODS[name](context, plain, has_paper_levels)]
    rivals.sort(key=lambda search: search.name not in METHODS)
    return rivals, for_discounts(context, base, cases, tune.ranges)


def for_work(
    context: Context, base: Settings, cases: list[Case], keys: Tune | Memetic, source: str
) -> SearchPlan:
    forbid = keys.forbid if isinstance(keys, Tune) else []
    space = _space(context, base, keys.ranges, forbid, source)
    objective = LeastWork(base, context.tune.memetic.tolerance, context.cache)
    cases = production_cases(cases)
    search = _search_plan(context, "memetic", cases, base, space, objective, keys.trials)
    return _as_grid_if_small(context, _with_starts(search, keys.starts, source))


def for_discounts(
    context: Context, base: Settings, cases: list[Case], ranges: Ranges
) -> list[SearchPlan]:
    """The search over discounts, where it is a search of its own."""
    wanted = context.tune.discounts
    if not wanted:
        return []
    if wanted.goal == "fleet":
        return [for_fleet(context)]
    if wanted.cases:
        cases = context.expand(wanted.cases, "tune.discounts.cases")
    if context.tune.settings is not None:
        cases = production_cases(cases)
    return [_for_fronts(context, "discounts", base, cases, ranges, with_discounts=True)]


def _for_fronts(
    context: Context,
    name: str,
    base: Settings,
    cases: list[Case],
    ranges: Ranges,
    with_discounts: bool,
) -> SearchPlan:
    tune = context.tune
    wanted = tune.discounts if with_discounts else None
    is_tuned = ranges is tune.ranges  # Otherwise the keys are for other settings than `base`.
    space = _space(context, base, ranges, tune.forbid if is_tuned else [], context.source)
    given = (tune.starts or []) if is_tuned else []
    starts = first_trials(space, base, given, context.source)
    objectives: tuple[str, ...] = ("gap",) if tune.objective == "gap" else ("gap", "evaluations")
    if wanted:
        source = f"{context.source}.discounts"
        _check_factors(wanted.ranges, cases, source)
        factors = discount_space(wanted.ranges, [case.options.factors for case in cases], source)
        space = Space(space.ranges | factors.ranges, space.forbidden + factors.forbidden)
        objectives += ("cost", "depth") if wanted.goal == "tradeoff" else ("cost",)
        # The deepest discounts are the cheapest. Steps from there to the shallowest span the front,
        # which the sampler would otherwise fill in around its middle only.
        shares = [0, 1, *(step / 8 for step in range(1, 8) if wanted.goal == "tradeoff")]
        points = [factors.at([share] * len(factors.ranges)) for share in shares]
        points = list(filter(factors.allows, points))
        pairs = zip_longest(starts, points)
        starts = [(start or starts[-1]) | (point or points[0]) for start, point in pairs]
    affordable = tune.budget and max(tune.budget // (phases_in(cases) * tune.seeds), 1)
    trials = (wanted and wanted.trials) or tune.trials or affordable or context.default(TRIALS)
    search = _search_plan(
        context, name, cases, base, space, Fronts(objectives, context.cache), trials
    )
    if tune.sampler == "gp":
        context.note("tune.sampler: several objectives are searched by tpe, as gp models only one")
    sampler = "random" if tune.sampler == "random" else "tpe"
    return replace(search, sampler=sampler, starts=starts, given_starts=len(given))


def for_fleet(context: Context) -> SearchPlan:
    tune = context.tune
    wanted = tune.discounts
    assert wanted
    source = f"{context.source}.discounts"
    lines = wanted.cases or tune.train or context.cache.file.study.cases
    key = "tune.discounts.cases" if wanted.cases else "tune.train" if tune.train else "cases"
    cases = production_cases(context.expand(lines, key))
    if lacking := [case for case in cases if not case.options.fleet]:
        cause = f"the goal fleet needs a fleet=FILE, and {lacking[0].label} has none"
        raise InputError(cause, source)
    own = cases[0].options.factors
    lowest, highest = WIDEST_FACTORS  # A benchmark's own factors may lie above 1.
    ends = {name: [min(lowest, own[name]), max(highest, own[name])] for name in FACTORS}
    ends |= wanted.ranges
    _check_factors(ends, cases, source)
    space = Space({name: Range((float(low), float(high))) for name, (low, high) in ends.items()})
    if all(round(value, 2) == value for value in own.values()):
        space = Space({name: Range.in_hundredths(*ends[name]) for name in ends})
    trials = wanted.trials or tune.trials or context.default(TRIALS)
    objective = LeastFleetCost(context.cache)
    is_within = all(low <= own[name] <= high for name, (low, high) in ends.items())
    return replace(
        _search_plan(context, "discounts", cases, Settings(), space, objective, trials),
        selector=least_observed,
        seeds=1,
        starts=[own] if is_within else [],
    )


def _check_factors(ranges: dict[str, list[float]], cases: list[Case], source: str) -> None:
    is_bounded = any(case.options.cost_model.direct_links for case in cases)
    for name, (_, high) in ranges.items():
        if is_bounded and high > 1:
            raise InputError("must stay within 0 to 1 under fuzzy and crisp", source, name)
