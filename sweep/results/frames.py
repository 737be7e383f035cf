"""The first phase of a sweep as two frames, from which a paper's tables and figures are drawn."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sweep.results.summary import Summary
from sweep.study.grouping import grouped
from sweep.study.known import PUBLISHED_PRECISION


@dataclass(frozen=True)
class Frames:
    """Gaps are in percent above the best-known cost, or without one above the best that was found.

    `runs` has the columns case, settings, replicate, reference, cost, gap, is_hit and
    seconds_to_best. `curves` has case, settings, replicate, seconds and gap for each improvement,
    and only the cases for which all settings have them.
    """

    runs: pd.DataFrame
    curves: pd.DataFrame
    settings: list[str]
    has_best_known: bool


def frames_of(summaries: list[Summary], settings: list[str]) -> Frames | None:
    """Of the cases that all the `settings` have solved, if there are any."""
    runs = []
    curves = []
    has_best_known = False
    solved = (summary for summary in summaries if summary.ga1)
    for label, every in grouped(solved, lambda summary: summary.case.label).items():
        own = [summary for summary in every if summary.case.settings_name in settings]
        known = every[0].case.best_known
        reference = known or min(summary.first.best.cost for summary in every)
        if len(own) < len(settings) or reference <= 0:
            continue
        has_best_known |= bool(known)
        highest_hit = reference * (1 + (PUBLISHED_PRECISION if known else 1e-9))
        is_timed = all(len(summary.first.improvements) for summary in own)
        for summary in own:
            first = summary.first
            key = label, summary.case.settings_name
            for number in np.flatnonzero(~np.isnan(first.costs)):
                cost = first.costs[number]
                figures = 100 * (cost / reference - 1), cost <= highest_hit
                runs.append(
                    (*key, number, reference, cost, *figures, first.seconds_to_best[number])
                )
            curves += [
                (
                    *key,
                    number,
                    seconds,
                    0.0 if cost <= highest_hit else 100 * (cost / reference - 1),
                )
                for number, seconds, cost in (first.improvements.tolist() if is_timed else ())
            ]
    if not runs:
        return None
    keys = ["case", "settings", "replicate"]
    return Frames(
        pd.DataFrame(
            runs, columns=[*keys, "reference", "cost", "gap", "is_hit", "seconds_to_best"]
        ),
        pd.DataFrame(curves, columns=[*keys, "seconds", "gap"]),
        settings,
        has_best_known,
    )
