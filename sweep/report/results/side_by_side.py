"""Networks with a column for each choice of settings, as in the paper's tables 10 and 11."""

from collections.abc import Callable, Iterator
from statistics import fmean

from sweep.report.table import Table, counted, money, names, number, percent
from sweep.results.stored import SweepResults
from sweep.results.summary import Summary
from sweep.study.grouping import grouped

MOST_SETTINGS = 4
SERIES = 6  # The most that get a row at a glance.

Case = dict[str, Summary]  # By the name of the settings.


def _cases(results: SweepResults) -> tuple[list[str], list[Case]]:
    """The names of the settings, and the cases. There are none if the settings are too many."""
    solved = [summary for summary in results.summaries if summary.ga1]
    settings = list(dict.fromkeys(summary.case.settings_name for summary in solved))
    by_label = grouped(solved, lambda summary: summary.case.label)
    cases = [{each.case.settings_name: each for each in own} for own in by_label.values()]
    return settings, cases if len(settings) <= MOST_SETTINGS else []


def _first(case: Case) -> Summary:
    return next(iter(case.values()))


def _cells(case: Case, settings: list[str], cell: Callable[[Summary], str]) -> list[str]:
    return [cell(case[name]) if name in case else "" for name in settings]


def _final_cost(summary: Summary) -> str:
    return money(summary.best.cost if summary.best else None)


def _models(cases: list[Case], phase: str) -> str:
    own = (_first(case).case for case in cases)
    models = (case.first_model if phase == "ga1" else case.options.model for case in own)
    return " or ".join(dict.fromkeys(models))


def final_networks(results: SweepResults) -> Iterator[Table]:
    """For each series, the number of hubs that is cheapest. Below them, figures over all cases."""
    settings, cases = _cases(results)
    if not cases:
        return
    rows = []
    series = list(grouped(cases, lambda case: _first(case).case.series).values())
    for own in series[:SERIES]:
        best = min(own, key=lambda case: min(each.first.best.cost for each in case.values()))
        case = _first(best).case
        rows.append([f"{case.label} ({case.n} nodes)", *_cells(best, settings, _final_cost)])
    has_ga2 = any(_first(case).ga2 for case in cases)
    standings = {
        each.name: each for each in (results.comparison.standings if results.comparison else ())
    }
    if standings:
        figures = {"mean_gap": "mean gap of a GA1 run" if has_ga2 else "mean gap of a run"}
        figures |= {"final_gap": "mean gap of the final cost"} if has_ga2 else {}
        for key, heading in figures.items():
            gaps = (getattr(standings.get(name), key, None) for name in settings)
            rows.append([heading, *map(percent, gaps)])
    seconds = (fmean(c[name].seconds_per_run or 0 for c in cases if name in c) for name in settings)
    rows.append(["seconds per run", *(number(each, ".3f") for each in seconds)])
    title = "Best networks"
    note = f"The means are over {counted(len(cases), 'case')}."
    if has_ga2:
        title = f"Final networks (GA1, then GA2; {_models(cases, 'ga2')} cost)"
        note += " A final cost leaves out the fixed costs of GA1's hubs."
    if len(series) < len(cases):
        title += ", at the number of hubs that is cheapest" + (" for GA1" if has_ga2 else "")
    if series[SERIES:]:
        note += f" These are the first {SERIES} of {len(series):,} problems."
    yield Table(title, ["case", *settings], rows, [note])


def phase_tables(results: SweepResults) -> Iterator[Table]:
    """A row for each case, and the cost and the hubs under each choice of settings."""
    settings, cases = _cases(results)
    if len(settings) < 2 or not cases:
        return

    def table(title: str, columns: dict[str, Callable[[Summary], str]], *notes: str) -> Table:
        headings = [f"{heading}\n{name}" for heading in columns for name in settings]
        rows = [
            [_first(case).case.label]
            + [text for cell in columns.values() for text in _cells(case, settings, cell)]
            for case in cases
        ]
        return Table(title, ["case", *headings], rows, list(notes))

    has_ga2 = any(_first(case).ga2 for case in cases)
    yield table(
        f"{'The networks of GA1' if has_ga2 else 'The networks'} ({_models(cases, 'ga1')} cost)",
        {"cost": lambda s: money(s.first.best.cost), "hubs": lambda s: names(s.first.best.hubs)},
        "Each is the best of its replicates.",
    )
    if has_ga2:
        yield table(
            f"The final networks, after GA2 ({_models(cases, 'ga2')} cost)",
            {
                "cost": lambda s: money(s.ga2.best.cost if s.ga2 else None),
                "new hubs": lambda s: names(s.changes.new_hubs if s.changes else None),
            },
            "GA2 keeps GA1's hubs as already paid for, so these costs leave out their fixed costs.",
        )
