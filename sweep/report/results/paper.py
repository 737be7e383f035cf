"""The paper's tables 10 to 12, for a study that has repeated its two phases under `fuzzy`."""

from collections.abc import Iterator

from sweep.engine.record import Record
from sweep.planning.question import is_below
from sweep.report.blocks import Block, Headline
from sweep.report.table import Columns, Table, counted, money, names, number, table_of
from sweep.results.summary import Summary
from sweep.results.sweep import SweepResults

SMALL = 30  # The most nodes in table 10.
OWN_COST = "As in the paper, GA2's cost leaves out the fixed costs of GA1's hubs."


def _with_method(results: SweepResults, method: str) -> list[Summary]:
    """The two-phase results of the study's first settings that have this method."""
    for own in results.by_settings.values():
        settings = own[0].case.settings
        solved = [s for s in own if s.ga2 and s.case.first_model != s.case.options.model]
        if solved and settings and settings.name == method:
            return solved
    return []


def _second(summary: Summary) -> Record:
    assert summary.ga2
    return summary.ga2


def _seconds(summary: Summary, phase: str) -> str:
    runs = summary.runs[phase]
    return number(float(runs["seconds"][~runs["failed"]].mean()), ".3f")


def tables_10_and_11(results: SweepResults) -> Iterator[Table]:
    summaries = _with_method(results, "ga")
    columns: Columns[Summary] = {
        "case": lambda s: s.case.label,
        "GA1 (crisp)\nhubs": lambda s: names(s.first.hubs),
        "GA1 (crisp)\ncost": lambda s: money(s.first.cost),
        "GA2 (fuzzy)\nhubs added": lambda s: number(len(s.new_hubs or ())),
        "GA2 (fuzzy)\nnew hubs": lambda s: names(s.new_hubs),
        "GA2 (fuzzy)\ncost": lambda s: money(_second(s).cost),
        "total cost": lambda s: money(s.row()["cost"]),
        "seconds in all": lambda s: number(s.row()["seconds"], ".2f"),
    }
    for table, size, is_small in ((10, "small", True), (11, "large", False)):
        if own := [each for each in summaries if (each.case.n <= SMALL) == is_small]:
            settings = own[0].case.settings_name
            title = f"The paper's table {table}: {size} instances, with settings {settings!r}"
            yield table_of(title, own, columns, [OWN_COST], f"paper table {table}")


def table_12(results: SweepResults) -> list[Block]:
    """With its headline. A proof counts only if it starts from the hubs that GA1 has found."""
    proofs = {each.case.label: each for each in _with_method(results, "exact")}
    summaries = [each for each in _with_method(results, "ga") if each.case.label in proofs]
    if not summaries:
        return []

    def proof(summary: Summary) -> Summary | None:
        other = proofs[summary.case.label]
        is_proven = _second(other).stop_reason == "optimal"
        return other if is_proven and other.first.hubs == summary.first.hubs else None

    columns: Columns[Summary] = {
        "case": lambda s: s.case.label,
        "GA1 (crisp)\nhubs": lambda s: names(s.first.hubs),
        "GA1 (crisp)\ncost": lambda s: money(s.first.cost),
        "GA2 (fuzzy)\nhubs": lambda s: names(_second(s).hubs),
        "GA2 (fuzzy)\ncost": lambda s: money(_second(s).cost),
        "proof (fuzzy)\nhubs": lambda s: names(_second(p).hubs) if (p := proof(s)) else "",
        "proof (fuzzy)\ncost": lambda s: money(_second(p).cost) if (p := proof(s)) else "",
        "seconds per run\nGA1": lambda s: _seconds(s, "ga1"),
        "seconds per run\nGA2": lambda s: _seconds(s, "ga2"),
        "seconds per run\nproof": lambda s: _seconds(p, "ga2") if (p := proof(s)) else "",
    }
    pairs = [(_second(s).cost, _second(p).cost) for s in summaries if (p := proof(s))]
    reached = sum(not is_below(optimum, cost) for cost, optimum in pairs)
    notes = [f"Costs are the best of the replicates. {OWN_COST}"]
    if len(pairs) < len(summaries):
        notes.append("A proof is left out if it is unfinished, or starts from other hubs than GA2.")
    title = "The paper's table 12: GA1, GA2 from its hubs, and a proof of GA2's problem"
    return [
        Headline(
            f"GA2's best run is proven optimal in {reached} of {counted(len(summaries), 'case')}."
        ),
        table_of(title, summaries, columns, notes, "paper table 12"),
    ]
