"""Which settings are better, from the table of their runs: for sweeps and tunings alike."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from sweep.results import paired
from sweep.results.runs import case_means

MOST_PAIRED = 12  # More settings than this are tested only against the leader.


class Verdict(StrEnum):
    LEADER = "leader"
    WORSE = "worse"
    SAME = "same results"
    UNCLEAR = "cannot be told"
    UNDECIDED = "undecided"  # The test is significant, but the means or the failures disagree.
    TOO_FEW = "too few to tell"
    FAILED = "not compared: too few results"
    APART = "not compared: other cases"

    @property
    def wording(self) -> str:
        """For people. CSV files and MLflow keep the stored spelling."""
        return "not significantly different" if self is Verdict.UNCLEAR else self.value


@dataclass(frozen=True)
class ComparisonRow:
    """Each figure is of one run: the mean over the cases of the mean over all their replicates."""

    settings: str
    mean_gap: float
    evaluations: float
    seconds: float | None = None
    work: float | None = None
    gap_low: float | None = None  # With `gap_high`, the 95% interval.
    gap_high: float | None = None
    worst_gap: float | None = None
    mean_rank: float | None = None
    runs: int = 0
    failed: int = 0


@dataclass(frozen=True)
class Pair:
    """A test on the seeds that the two share. The verdict is on the second."""

    first: str  # It has the lower mean gap.
    second: str
    difference: float  # Of the gaps on those seeds, in points.
    p: float
    verdict: Verdict
    counts: tuple[int, int, int] | None = None  # The first one's wins, ties and losses.


@dataclass(frozen=True)
class Comparison:
    rows: list[ComparisonRow]  # The leader first.
    pairs: list[Pair]
    cases: int
    observations: int
    by_case: bool  # Whether an observation is a case. If not, it is one seed on one case.
    friedman_p: float | None = None
    unfair: dict[str, str] = field(default_factory=dict)  # By settings, what they did.

    @cached_property
    def named(self) -> dict[str, ComparisonRow]:
        return {row.settings: row for row in self.rows}

    @property
    def leader(self) -> ComparisonRow:
        return self.rows[0]

    @cached_property
    def against_leader(self) -> dict[str, Pair]:
        return {pair.second: pair for pair in self.pairs if pair.first == self.leader.settings}

    def verdict(self, settings: str) -> Verdict:
        pair = self.against_leader.get(settings)
        return pair.verdict if pair else Verdict.LEADER

    @property
    def has_too_few(self) -> bool:
        return self.observations < paired.fewest_to_tell(math.comb(len(self.rows), 2))


def compare(runs: pd.DataFrame) -> Comparison:
    """In `runs`, every choice of settings has a gap on every case."""
    by_seed = runs.groupby(["case", "replicate", "settings"], observed=True)
    seeds = by_seed["gap"].mean().unstack().dropna(how="all")
    per_case = case_means(runs)
    cases = per_case["gap"].unstack("settings")
    tests = math.comb(seeds.shape[1], 2)
    by_case = paired.by_case(len(cases), tests)
    observed = cases if by_case else seeds
    complete = observed.dropna()
    by_settings = runs.groupby("settings", observed=True)
    table = per_case.groupby("settings", observed=True).mean().rename(columns={"gap": "mean_gap"})
    table = table.assign(
        mean_gap=table["mean_gap"].round(9),
        mean_rank=(complete if len(complete) else cases).round(9).rank(axis=1).mean(),
        worst_gap=by_settings["gap"].max(),
        runs=by_settings.size(),
        failed=by_settings["failed"].sum(),
    ).sort_values(["mean_gap", "mean_rank", "evaluations"], kind="stable")
    rows = []
    for name, figures in table.to_dict("index").items():
        low, high = paired.interval(figures["mean_gap"], observed[name].dropna().to_numpy())
        rows.append(ComparisonRow(name, **figures, gap_low=low, gap_high=high))
    failures = by_seed["failed"].any().unstack(fill_value=False)

    def tested(names: list[tuple[str, str]]) -> dict[tuple[str, str], Pair]:
        differences = [(seeds[second] - seeds[first]).dropna() for first, second in names]
        if by_case:
            differences = [each.groupby("case", observed=True).mean() for each in differences]
        arrays = [each.to_numpy() for each in differences]
        results = zip(names, arrays, paired.corrected(arrays, tests), strict=True)
        return {
            (a, b): _pair(a, b, own, test, tests, (failures[a] > failures[b]).any())
            for (a, b), own, test in results
        }

    leader, *others = table.index
    pairs = tested(list(combinations(table.index, 2))) if len(rows) <= MOST_PAIRED else {}
    # The leader's tests are corrected first, so they do not depend on whether the rest are made.
    pairs |= tested([(leader, other) for other in others])
    return Comparison(
        rows=rows,
        pairs=list(pairs.values()),
        cases=len(cases),
        observations=len(cases) if by_case else int((seeds.count(axis=1) > 1).sum()),
        by_case=by_case,
        friedman_p=paired.friedman(cases.to_numpy().T) if by_case else None,
    )


def _pair(
    first: str,
    second: str,
    differences: np.ndarray,
    test: paired.SignedRanks,
    tests: int,
    fails_alone: bool,
) -> Pair:
    """Settings that have failed where the others have not are never called better."""
    verdict = without_difference(test.differing, tests)
    if test.p < paired.LEVEL:
        verdict = Verdict.WORSE if test.is_positive and not fails_alone else Verdict.UNDECIDED
    wins = int((differences > paired.EQUAL_WITHIN).sum())
    counts = wins, len(differences) - test.differing, test.differing - wins
    mean = float(differences.sum() / max(len(differences), 1))
    return Pair(first, second, mean, test.p, verdict, counts)


def without_difference(differing: int, tests: int) -> Verdict:
    """The verdict on one of so many tests that is not significant."""
    if not differing:
        return Verdict.SAME
    return Verdict.TOO_FEW if differing < paired.fewest_to_tell(tests) else Verdict.UNCLEAR
