"""Which settings are better, on the cases that they share."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from itertools import combinations
from statistics import fmean

import numpy as np

from sweep.results import paired
from sweep.results.fairness import allocated_for, shared_limits, unfairness
from sweep.results.summary import Summary
from sweep.study.case import Case
from sweep.study.columns import COMPARISON_COLUMNS, Row, settings_columns
from sweep.study.grouping import grouped

EQUAL_BUDGETS = 1.1  # The most by which two of them differ, as a factor.


class Verdict(StrEnum):
    LEADER = "leader"
    WORSE = "worse"
    SAME = "same results"
    UNCLEAR = "cannot be told"
    TOO_FEW = "too few to tell"
    FAILED = "not compared: too few results"
    APART = "not compared: other cases"

    @property
    def wording(self) -> str:
        """For people. CSV files and MLflow keep the stored spelling."""
        return "not significantly different" if self is Verdict.UNCLEAR else self.value


@dataclass(frozen=True)
class Standing:
    """Gaps are in percent above the best cost known. `seconds` and `evaluations` are a solve's."""

    case: Case  # Any of those with these settings.
    verdict: Verdict
    mean_gap: float
    margin: float | None
    mean_rank: float
    seconds: float
    evaluations: float
    p_value: float | None
    gaps: np.ndarray = field(compare=False, repr=False)  # By observation.
    unfair: str | None = None  # Why comparing them is not fair, if it is not.
    final_gap: float | None = None  # Of each case's best GA2 cost, above the least of any settings.
    final_wins: int | None = None  # The cases in which no settings have a lower one.

    @property
    def name(self) -> str:
        return self.case.settings_name

    @property
    def interval(self) -> tuple[float, float] | None:
        if self.margin is None:
            return None
        return paired.interval(self.mean_gap, self.margin)


@dataclass(frozen=True)
class Comparison:
    standings: list[Standing]  # The leader first.
    left_out: list[tuple[Case, Verdict]]
    cases: int
    observations: int
    by_case: bool
    dropped: int  # Seeds on cases that count for none, as some settings have no result for them.
    is_first_phase: bool  # Whether the cases have a GA2 as well, which is not tested.
    caps: list[float]  # On evaluations, if in each case all settings have the same.
    time_limits: list[float]  # Likewise.
    allocated_for: list[str]  # The users' solvers whose nodes hubsweep has allocated.

    @property
    def leader(self) -> Standing:
        return self.standings[0]

    @property
    def has_too_few(self) -> bool:
        return self.observations < paired.fewest_to_tell(math.comb(len(self.standings), 2))

    @cached_property
    def friedman(self) -> paired.Friedman | None:
        """Only over cases, since seeds on one case are no independent blocks."""
        gaps = np.array([each.gaps for each in self.standings])
        return paired.friedman(gaps) if self.by_case else None

    def pairs(self) -> list[tuple[Standing, Standing, paired.SignedRanks]]:
        """Each pair with its test. The first of a pair has the lower mean gap."""
        pairs = list(combinations(self.standings, 2))
        tests = paired.corrected([second.gaps - first.gaps for first, second in pairs])
        return [(*pair, test) for pair, test in zip(pairs, tests, strict=True)]

    def having(self, *verdicts: Verdict) -> list[Standing]:
        return [each for each in self.standings if each.verdict in verdicts]

    def spent_equally(self, figure: str) -> bool:
        spent = [getattr(each, figure) for each in self.standings]
        return max(spent) <= EQUAL_BUDGETS * min(spent)

    @property
    def columns(self) -> tuple[str, ...]:
        cases = [each.case for each in self.standings] + [case for case, _ in self.left_out]
        return "settings", *settings_columns(cases), *COMPARISON_COLUMNS

    def rows(self) -> list[Row]:
        """The rows of comparison.csv."""
        rows = []
        for each in self.standings:
            ends = dict(zip(("gap_low", "gap_high"), each.interval or (), strict=False))
            rows.append(each.case.inputs | vars(each) | ends | {"settings": each.name})
        for case, verdict in self.left_out:
            rows.append(case.inputs | {"settings": case.settings_name, "verdict": verdict})
        return [row | {"verdict": str(row["verdict"])} for row in rows]


def compare(summaries: list[Summary]) -> Comparison | None:
    """None unless two settings share a case. Only first phases count: they alone start alike."""
    by_settings = grouped(summaries, lambda summary: summary.case.settings_name)
    usable = {name for name, own in by_settings.items() if _has_most_results(own)}
    planned = [
        {summary.case.settings_name: summary for summary in own}
        for own in grouped(summaries, lambda summary: summary.case.label).values()
    ]
    groups = Counter(tuple(name for name in case if name in usable) for case in planned)
    names = max(groups, key=lambda group: (len(group), groups[group]), default=())
    if len(names) < 2:
        return None
    shared = [case for case in planned if case.keys() >= {*names}]
    solved = [case for case in shared if all(case[name].ga1 for name in names)]
    scored = [case for case in solved if _reference(case) > 0]
    table = [[case[name] for name in names] for case in scored]
    gaps = list(map(_paired_gaps, table, map(_reference, scored)))
    kept = [own[:, ~np.isnan(own).any(axis=0)] for own in gaps]
    dropped = sum(a.shape[1] - b.shape[1] for a, b in zip(gaps, kept, strict=True))
    for case in shared:
        if not all(case[name].ga1 for name in names):
            dropped += case[names[0]].case.count("ga1")
    kept = [own for own in kept if own.size]
    if not kept:
        return None
    by_case = paired.by_case(len(kept), math.comb(len(names), 2))
    observed = np.column_stack([own.mean(axis=1) for own in kept] if by_case else kept)
    left_out = [
        (own[0].case, Verdict.APART if name in usable else Verdict.FAILED)
        for name, own in by_settings.items()
        if name not in names
    ]
    caps = shared_limits(table, "max_evaluations")
    standings = _standings(observed, list(map(list, zip(*table, strict=True))), bool(caps))
    return Comparison(
        standings=_with_final_costs(standings, scored),
        left_out=left_out,
        cases=len(kept),
        observations=observed.shape[1],
        by_case=by_case,
        dropped=dropped,
        is_first_phase=any(summary.case.count("ga2") for row in table for summary in row),
        caps=caps,
        allocated_for=allocated_for(summaries),
        time_limits=shared_limits(table, "time_limit"),
    )


def mean_gaps(summaries: list[Summary]) -> Iterator[tuple[Case, float]]:
    """The mean gap of the first phase, for the cases that several settings have solved."""
    solved = [summary for summary in summaries if summary.ga1]
    for own in grouped(solved, lambda summary: summary.case.label).values():
        reference = _reference({summary.case.settings_name: summary for summary in own})
        if len(own) > 1 and reference > 0:
            for summary in own:
                yield summary.case, round(100 * (summary.first.mean / reference - 1), 9)


def _with_final_costs(standings: list[Standing], cases: list[dict[str, Summary]]) -> list[Standing]:
    """GA2 starts from each one's own GA1 network, so its costs are shown but not tested."""
    rows = [[case[each.name].ga2 for each in standings] for case in cases]
    costs = np.array([[ga2.best.cost for ga2 in row if ga2] for row in rows if all(row)])
    if not costs.size or costs.min() <= 0:
        return standings
    gaps = (100 * (costs / costs.min(axis=1, keepdims=True) - 1)).round(7)
    return [
        replace(each, final_gap=float(own.mean()), final_wins=int((own == 0).sum()))
        for each, own in zip(standings, gaps.T, strict=True)
    ]


def _has_most_results(summaries: list[Summary]) -> bool:
    done = sum(summary.ga1.done for summary in summaries if summary.ga1)
    return 2 * done > sum(summary.case.count("ga1") for summary in summaries)


def _reference(case: dict[str, Summary]) -> float:
    solved = [summary for summary in case.values() if summary.ga1]
    least = min(summary.first.best.cost for summary in solved)
    return min(least, solved[0].case.best_known or least)


def _paired_gaps(summaries: list[Summary], reference: float) -> np.ndarray:
    """[settings, seed], over the seeds that all have. `exact` gives one result for every seed."""
    seeded = [s for s in summaries if s.case.settings and s.case.settings.method != "exact"]
    seeds = min((len(summary.first.costs) for summary in seeded), default=1)
    costs = np.array([np.resize(summary.first.costs, seeds) for summary in summaries])
    return (100 * (costs / reference - 1)).round(9)


def _standings(
    observed: np.ndarray, summaries: list[list[Summary]], has_cap: bool
) -> list[Standing]:
    """`observed` is [settings, observation], and `summaries` [settings][case]."""
    means = observed.mean(axis=1).round(9)
    ranks = paired.scipy_stats().rankdata(observed, axis=0).mean(axis=1)
    evaluations = [fmean(summary.first.evaluations for summary in own) for own in summaries]
    order = np.lexsort([evaluations, ranks, means]).tolist()
    tests = paired.against_leader(observed, order[0])
    fewest = paired.fewest_to_tell(math.comb(len(observed), 2))
    return [
        Standing(
            case=summaries[index][0].case,
            verdict=Verdict.LEADER if index == order[0] else _verdict(tests[index], fewest),
            mean_gap=float(means[index]),
            margin=paired.margin(observed[index]),
            mean_rank=float(ranks[index]),
            seconds=fmean(summary.first.seconds for summary in summaries[index]),
            evaluations=evaluations[index],
            p_value=None if index == order[0] else tests[index].p,
            gaps=observed[index],
            unfair=unfairness(summaries[index], has_cap),
        )
        for index in order
    ]


def _verdict(test: paired.SignedRanks, fewest: int) -> Verdict:
    if test.p < paired.LEVEL and test.is_positive:
        return Verdict.WORSE
    return without_difference(test.differing, fewest)


def without_difference(differing: int, fewest: int) -> Verdict:
    """The verdict on a test that is not significant, given the observations that differ."""
    if not differing:
        return Verdict.SAME
    return Verdict.TOO_FEW if differing < fewest else Verdict.UNCLEAR
