"""A sweep's results: the summaries of its cases, their table of runs, and their comparison."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from hubsolver import InputError
from sweep.engine.jobs import from_journal
from sweep.engine.record import Record
from sweep.results.comparison import Comparison, Verdict, compare
from sweep.results.direct import direct_solves
from sweep.results.runs import Runs, case_means, runs_frame
from sweep.results.summary import Summary
from sweep.study.case import Case, gap_percent
from sweep.study.columns import COMPARISON_COLUMNS, Row, settings_columns
from sweep.study.grouping import grouped
from sweep.study.known import PUBLISHED_PRECISION
from sweep.study.outcome import stored_outcome
from sweep.workspace.stored import planned_cases
from tracking.journal import Journal

SLOWER = 10  # How many times the nominal time of its evaluations a solver may take.
PER_EVALUATION = 1e-4  # The nominal seconds of a solver's own code.
PER_RUN = 0.02


@dataclass(frozen=True)
class SweepResults:
    """Settings are compared on the first phase, because only that starts alike for all."""

    summaries: list[Summary]
    table: str = "networks"  # The study's key of that name.
    of_instance: bool = False  # Whether an instance was given in the place of a study.
    direct: dict[str, Record] = field(default_factory=dict)  # See `direct_solves`.

    @classmethod
    def stored(cls, journal: Journal) -> Self | None:
        """The results so far of the latest plan, if there is one."""
        summaries = [Summary.of(stored_outcome(case, journal)) for case in planned_cases(journal)]
        plan = journal.load("plan")
        if not summaries:
            return None
        solved = [summary.case for summary in summaries] if plan.get("direct_solve") else []
        direct = from_journal(direct_solves(solved), journal)
        return cls(summaries, plan["table"], plan["of_instance"], direct)

    @cached_property
    def by_settings(self) -> dict[str, list[Summary]]:
        return grouped(self.summaries, lambda summary: summary.case.settings_name)

    @cached_property
    def by_case(self) -> dict[str, dict[str, Summary]]:
        """By the case's label, and then by the name of the settings."""
        groups = grouped(self.summaries, lambda summary: summary.case.label)
        return {label: {s.case.settings_name: s for s in own} for label, own in groups.items()}

    @property
    def metrics(self) -> list[str]:
        """The names of the further numbers of users' models."""
        return list(dict.fromkeys(name for each in self.summaries for name in each.metrics))

    @property
    def has_two_phases(self) -> bool:
        return any(summary.case.count("ga2") for summary in self.summaries)

    @property
    def run_name(self) -> str:
        """What the table of runs holds."""
        return "GA1 run" if self.has_two_phases else "run"

    @cached_property
    def runs(self) -> pd.DataFrame:
        return runs_frame(
            [
                Runs(s.case.label, s.case.settings_name, "ga1", s.case.best_known, s.runs["ga1"])
                for s in self.summaries
            ]
        )

    @property
    def reference_name(self) -> str:
        known = self.runs["known"] <= self.runs["reference"] * (1 + PUBLISHED_PRECISION)
        if not known.any():
            return "the best found"
        return "the best known" if known.all() else "the best known or found"

    @cached_property
    def compared(self) -> tuple[str, ...]:
        """The largest group of settings that share a case and have most of their results."""
        usable = {name for name, own in self.by_settings.items() if _has_most_results(own)}
        groups = Counter(tuple(filter(usable.__contains__, own)) for own in self.by_case.values())
        return max(groups, key=lambda group: (len(group), groups[group]))

    @cached_property
    def compared_runs(self) -> pd.DataFrame:
        """The runs of those settings, on the cases for which all of them have a gap."""
        runs = self.runs[self.runs["settings"].isin(self.compared)]
        counts = case_means(runs).groupby("case", observed=True).size()
        return runs[runs["case"].isin(counts.index[counts == len(self.compared)])]

    def runs_of(self, settings: list[str]) -> pd.DataFrame:
        """The compared runs that have an answer, and whether each reaches its reference."""
        runs = self.compared_runs
        runs = runs[runs["settings"].isin(settings) & runs["gap"].notna()]
        precision = np.where(runs["known"].isna(), 1e-9, PUBLISHED_PRECISION)
        return runs.assign(is_hit=runs["gap"] <= 100 * precision)

    def curves_of(self, settings: list[str]) -> pd.DataFrame:
        """A row for each improvement of those runs, on the cases where all settings have them."""
        references = self.runs_of(settings).groupby("case", observed=True)["reference"].first()
        parts = [np.empty((0, 7))]
        for number, (label, reference) in enumerate(references.items()):
            own = [self.by_case[label][name].improvements for name in settings]
            for place, points in enumerate(own if all(map(len, own)) else ()):
                parts.append(np.c_[points, np.tile([number, place, reference], (len(points), 1))])
        names = ["replicate", "evaluations", "seconds", "cost", "case", "settings", "reference"]
        curves = pd.DataFrame(np.concatenate(parts), columns=names)
        gaps = gap_percent(curves["cost"], curves["reference"])
        return curves.assign(
            settings=pd.Categorical.from_codes(curves["settings"].astype(int), settings),
            run=curves.groupby(["case", "settings", "replicate"]).ngroup(),
            gap=gaps.where(gaps > 100 * PUBLISHED_PRECISION, 0),
        )

    @property
    def left_out(self) -> dict[str, Verdict]:
        compared = set(self.compared)
        return {
            name: Verdict.APART if _has_most_results(own) else Verdict.FAILED
            for name, own in self.by_settings.items()
            if name not in compared
        }

    @cached_property
    def comparison(self) -> Comparison | None:
        if len(self.compared) < 2 or self.compared_runs.empty:
            return None
        runs = self.compared_runs
        exact = [name for name in self.compared if _is_exact(self.by_settings[name][0].case)]
        is_exact = runs["settings"].isin(exact)
        # The one result of `exact` stands for every seed.
        seeds = runs[["case", "replicate"]].drop_duplicates()
        repeated = runs[is_exact].drop(columns="replicate").merge(seeds)
        return replace(compare(pd.concat([runs[~is_exact], repeated])), unfair=self._unfairness())

    def shared_limits(self, key: str) -> list[float]:
        """The values of max_evaluations or time_limit, if on each case all compared have one."""
        limits = [
            {getattr(self.by_case[label][name].case.settings, key) for name in self.compared}
            for label in self.compared_runs["case"].unique()
        ]
        if any(len(own) > 1 or None in own for own in limits):
            return []
        return sorted(set().union(*limits))

    def _unfairness(self) -> dict[str, str]:
        """What settings have done against a shared limit, as the end of a sentence on them."""
        runs = self.compared_runs
        found = {}
        if self.shared_limits("max_evaluations"):
            nominal = runs["work"] + PER_EVALUATION * runs["evaluations"]
            excess = (runs["seconds"] - SLOWER * nominal).groupby(runs["settings"], observed=True)
            for name, seconds in excess.mean().items():
                cases = [summary.case for summary in self.by_settings[name]]
                roles = {function.role for case in cases for function in case.functions}
                if seconds > PER_RUN and roles == {"solver"}:  # A model's time is not known.
                    found[name] = (
                        "counted far fewer evaluations than its time suggests (see search.count)"
                    )
        overruns = runs.groupby("settings", observed=True)["overran"].agg(["sum", "size"])
        for name, late, count in overruns[overruns["sum"] > 0].itertuples():
            found[name] = f"overran the time limit in {late:,} of {count:,} runs"
        return found

    @cached_property
    def final_gaps(self) -> pd.DataFrame:
        """By case and settings, the total cost after GA2 above the lowest of any settings."""
        cases = (self.by_case[label] for label in self.compared_runs["case"].unique())
        finals = ([own[name].ga2 and own[name].final for name in self.compared] for own in cases)
        rows = [[each.cost for each in own if each] for own in finals if all(own)]
        costs = np.array([row for row in rows if min(row) > 0]).reshape(-1, len(self.compared))
        gaps = gap_percent(costs, costs.min(axis=1, keepdims=True))
        return pd.DataFrame(gaps.round(7), columns=self.compared)

    def comparison_table(self) -> tuple[tuple[str, ...], list[Row]]:
        """The columns and the rows of comparison.csv."""
        found = self.comparison
        if not found:
            return ("settings", *COMPARISON_COLUMNS), []
        rows: list[Row] = []
        for name, row in found.named.items():
            pair = found.against_leader.get(name)
            test = {"p_value": pair and pair.p, "verdict": str(found.verdict(name))}
            rows.append(vars(row) | test | {"unfair": found.unfair.get(name)})
        rows += [{"settings": name, "verdict": str(why)} for name, why in self.left_out.items()]
        cases = [self.by_settings[row["settings"]][0].case for row in rows]
        rows = [case.inputs | row for case, row in zip(cases, rows, strict=True)]
        return ("settings", *settings_columns(cases), *COMPARISON_COLUMNS), rows


def _has_most_results(summaries: list[Summary]) -> bool:
    done = sum(int((~summary.runs["ga1"]["failed"]).sum()) for summary in summaries)
    return 2 * done > sum(summary.case.count("ga1") for summary in summaries)


def _is_exact(case: Case) -> bool:
    return bool(case.settings and case.settings.method == "exact")


def joined_results(studies: Mapping[str, SweepResults]) -> SweepResults:
    """The first phases of several studies, on the cases and seeds that all of them have."""

    def problem(pair: tuple[str, Summary]) -> tuple[object, ...]:
        case = pair[1].case
        return case.instance, replace(case.options, model=case.first_model, fleet=None)

    solved = [(name, s) for name in sorted(studies) for s in studies[name].summaries if s.ga1]
    groups = grouped(solved, problem).values()
    shared = [own for own in groups if {name for name, _ in own} == studies.keys()]
    names = " and ".join(studies)
    if not shared:
        raise InputError(f"{names} share no case: none has the same instance and options in all")
    if len({summary.case.study_seed for _, summary in solved}) > 1:
        raise InputError(f"{names} share no seeds: run them with the same seed=")
    summaries = []
    for own in shared:
        cases = [summary.case for _, summary in own]
        seeds = min((case.ga1 for case in cases if not _is_exact(case)), default=1)
        known = min((case.best_known for case in cases if case.best_known), default=None)
        for study, summary in own:
            case = replace(summary.case, label=cases[0].label, best_known=known, ga1=seeds, ga2=0)
            runs = summary.runs["ga1"]
            summaries.append(
                replace(
                    summary,
                    case=replace(case, settings_name=f"{study}: {case.settings_name}"),
                    runs={"ga1": runs[runs["replicate"] <= seeds]},
                    ga2=None,
                    improvements=summary.improvements[summary.improvements[:, 0] <= seeds],
                )
            )
    return SweepResults(summaries)
