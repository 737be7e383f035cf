"""One default search with a free number of hubs for each series of cases, to set beside them."""

from dataclasses import replace

from hubsolver import Settings
from sweep.engine.jobs import Job, Request
from sweep.engine.record import Record
from sweep.study.case import Case


def direct_solves(cases: list[Case]) -> Job[dict[str, Record]]:
    """By series, for those whose hubs have fixed costs."""
    replicates = {}
    for case in cases:
        if case.new_hubs == "free" and case.series not in replicates:
            options = replace(case.options, p="free")
            direct = replace(case, options=options, first_model=options.model, settings=Settings())
            replicates[case.series] = direct.replicates("ga1")[0]
    answers = yield Request(list(replicates.values()))
    return {name: a for name, a in zip(replicates, answers, strict=True) if isinstance(a, Record)}
