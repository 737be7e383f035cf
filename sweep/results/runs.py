"""The table of runs, from which every mean gap, comparison and figure is computed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.study.case import gap_percent

# What is measured of each run. A run without an answer has the cost NaN.
MEASURES = np.dtype(
    [
        ("replicate", np.int32),
        ("cost", float),
        ("evaluations", np.int64),
        ("seconds", float),
        ("work", float),
        ("seconds_to_best", float),
        ("failed", bool),
        ("overran", bool),
    ]
)


class Runs(NamedTuple):
    """The runs of one phase of a case, under one choice of settings."""

    case: str
    settings: str
    phase: str
    known: float | None  # A cost that is known for the case from elsewhere.
    measures: np.ndarray


def runs_frame(groups: Sequence[Runs]) -> pd.DataFrame:
    """A row for each run, with its `reference` cost and its `gap` to that.

    The reference is the lowest cost among these runs of the case, or its known cost if that is
    lower. A case whose reference is not above 0 has no gaps.
    """
    sizes = [len(group.measures) for group in groups]
    runs = pd.DataFrame(np.concatenate([np.empty(0, MEASURES), *(g.measures for g in groups)]))
    for name in ("case", "settings", "phase"):
        codes, labels = pd.factorize(np.array([getattr(g, name) for g in groups], dtype=object))
        runs[name] = pd.Categorical.from_codes(np.repeat(codes, sizes), labels)
    runs["known"] = np.repeat(np.array([group.known for group in groups], dtype=float), sizes)
    lowest = runs.groupby(["case", "phase"], observed=True)[["cost", "known"]].transform("min")
    runs["reference"] = lowest.min(axis=1)
    gaps = gap_percent(runs["cost"], runs["reference"].where(runs["reference"] > 0))
    return runs.assign(gap=gaps.round(9))


def case_means(runs: pd.DataFrame) -> pd.DataFrame:
    """By settings and case, the means over all of the runs that have a gap."""
    scored = runs[runs["gap"].notna()].groupby(["settings", "case"], observed=True)
    return scored[["gap", "evaluations", "seconds", "work"]].mean()
