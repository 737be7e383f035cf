"""Sets the results of several stored studies side by side."""

from collections.abc import Mapping
from dataclasses import replace

from hubsolver import InputError
from sweep.results.stored import SweepResults
from sweep.results.summary import Summary


def _problem(summary: Summary) -> tuple[object, ...]:
    case = summary.case
    return case.instance, replace(case.options, model=case.first_model, fleet=None)


def joined_results(studies: Mapping[str, SweepResults]) -> SweepResults:
    """The first phases of the cases that all the studies have solved, on the same seeds."""
    solved = {name: [s for s in own.summaries if s.ga1] for name, own in studies.items()}
    shared = set.intersection(*(set(map(_problem, own)) for own in solved.values()))
    names = " and ".join(studies)
    if not shared:
        raise InputError(f"{names} share no case: none has the same instance and options in all")
    if len({own[0].case.study_seed for own in solved.values()}) > 1:
        raise InputError(f"{names} share no seeds: run them with the same seed=")
    labels: dict[object, str] = {}
    summaries = {}
    for study, own in solved.items():
        for summary in own:
            if (problem := _problem(summary)) in shared:
                label = labels.setdefault(problem, summary.case.label)
                name = f"{study}: {summary.case.settings_name}"
                case = replace(summary.case, label=label, settings_name=name)
                summaries[problem, name] = replace(summary, case=case, ga2=None, changes=None)
    return SweepResults("networks", list(summaries.values()))
