"""A comparison of settings, in words and as tables."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from sweep.report.blocks import Headline
from sweep.report.table import Columns, Number, Table, counted, listed, number, percent, table_of
from sweep.results.comparison import MOST_PAIRED, Comparison, ComparisonRow, Pair, Verdict
from sweep.results.sweep import SweepResults

NAMED = 3  # The most settings that a sentence names.
EQUAL_BUDGETS = 1.1  # The most by which two of them differ, as a factor.
UNFAIRLY = ", but not fairly compared"


def gap_digits(found: Comparison) -> int:
    """Enough for the gaps of good settings not to read as 0."""
    return 2 if found.rows[min(len(found.rows) // 2, 5)].mean_gap >= 0.2 else 4


def _quoted(names: list[str]) -> str:
    return listed(list(map(repr, names)), NAMED)


def _having(found: Comparison, *verdicts: Verdict) -> list[str]:
    return [name for name in found.named if found.verdict(name) in verdicts]


def comparison_headline(found: Comparison) -> Headline:
    leader = found.leader.settings
    count = len(found.rows)
    claim = f"Of {count:,} settings, {leader!r} leads"
    if len(_having(found, Verdict.SAME)) == count - 1:
        claim = f"All {count:,} settings give the same results"
    elif len(_having(found, Verdict.WORSE)) == count - 1:
        claim = f"{leader!r} is the best of {count:,} settings"
    unfair = [f"{name!r} {what}" for name, what in found.unfair.items()]
    caveat = f" But this comparison is not fair: {listed(unfair, NAMED)}." if unfair else ""
    gap = percent(found.leader.mean_gap, gap_digits(found))
    return Headline(f"{claim}, at a mean gap of {gap}.{caveat}")


def verdicts(found: Comparison) -> Iterator[str]:
    if found.has_too_few:
        yield (
            f"There are too few cases and seeds ({found.observations}) to test for a "
            "difference from the leader. Add cases, or raise replicates.ga1."
        )
        return
    for wording, names in (
        (Verdict.UNCLEAR.wording, _having(found, Verdict.SAME, Verdict.UNCLEAR, Verdict.TOO_FEW)),
        (
            "undecided: the test disagrees with the means or the failures",
            _having(found, Verdict.UNDECIDED),
        ),
        ("worse", _having(found, Verdict.WORSE)),
    ):
        if names:
            yield f"{_quoted(names)} {'are' if names[1:] else 'is'} {wording}."
    if not found.by_case:
        these = f"these {found.cases} cases" if found.cases > 1 else "this one case"
        yield f"This holds for {these}. More cases are needed to generalize."


def caveats(results: SweepResults, found: Comparison) -> Iterator[str]:
    """What every table of a sweep's comparison must be read with."""
    yield _budgets(results, found)
    for verdict, why in ((Verdict.FAILED, "too few results"), (Verdict.APART, "other cases")):
        if names := [name for name, own in results.left_out.items() if own is verdict]:
            yield f"Not compared, for having {why}: {_quoted(names)}."
    yield from allocation_note(results)
    if failed := sum(row.failed for row in found.rows):
        yield f"The figures leave out {counted(failed, 'failed run')}."


def allocation_note(results: SweepResults) -> Iterator[str]:
    groups = results.by_settings.items()
    if helped := [name for name, own in groups if any(each.is_allocated_for for each in own)]:
        yield f"hubsweep has allocated the nodes to the hubs of {_quoted(helped)}."


def _span(limits: list[float], spec: str) -> str:
    return " to ".join(dict.fromkeys(format(end, spec) for end in (limits[0], limits[-1])))


def _budgets(results: SweepResults, found: Comparison) -> str:
    spent = sorted(row.evaluations for row in found.rows)
    is_equal = spent[-1] <= EQUAL_BUDGETS * spent[0]
    span = f"{spent[0]:,.0f} to {spent[-1]:,.0f} evaluations per run"
    if caps := results.shared_limits("max_evaluations"):
        used = "" if is_equal else f", but they used unequal parts: {span}"
        return f"All had a cap of {_span(caps, ',')} evaluations{used}."
    if limits := results.shared_limits("time_limit"):
        seconds = [row.seconds or 0 for row in found.rows]
        is_equal = max(seconds) <= EQUAL_BUDGETS * min(seconds)
        used = "" if is_equal else ", but they used unequal parts of it"
        return f"All had a limit of {_span(limits, 'g')} s{used}. Results depend on the machine."
    if is_equal:
        return f"They spent about the same: {span}."
    return f"Their budgets were unequal: {span}. limit.evaluations=N gives all one cap."


def _test_note(found: Comparison) -> str:
    unit = "cases" if found.by_case else "pairs of a case and a seed"
    return (
        f"p is Wilcoxon's over {found.observations:,} {unit}, on the seeds that the two sides "
        "share, with Holm's correction for all pairs."
    )


def comparison_table(
    found: Comparison,
    title: str,
    more: Columns[ComparisonRow],
    title_of: Callable[[str], str] = str,
    run: str = "run",
) -> Table:
    digits = gap_digits(found)

    def interval(row: ComparisonRow) -> str:
        low, high = row.gap_low, row.gap_high
        if low is None or high is None:
            return ""
        return Number(f"{low:.{digits}f}% to {high:.{digits}f}%", low, upper=high)

    def p(row: ComparisonRow) -> str:
        pair = found.against_leader.get(row.settings)
        return number(pair.p, ".2g") if pair else ""

    def verdict(row: ComparisonRow) -> str:
        is_unfair = bool(found.unfair.keys() & {row.settings, found.leader.settings})
        return found.verdict(row.settings).wording + UNFAIRLY * is_unfair

    columns: Columns[ComparisonRow] = {
        "settings": lambda row: title_of(row.settings),
        "mean gap": lambda row: percent(row.mean_gap, digits),
        "95% interval": interval,
        "mean rank": lambda row: number(row.mean_rank, ".1f"),
        f"seconds per {run}": lambda row: number(row.seconds, ".3f"),
        "p": p,
        "against the leader": verdict,
    }
    return table_of(title, found.rows, columns | more, [_test_note(found)])


def sweep_comparison_table(results: SweepResults, found: Comparison) -> Table:
    final = results.final_gaps
    more: Columns[ComparisonRow] = {}
    run = results.run_name
    notes = [f"A gap is a {run}'s cost above {results.reference_name}."]
    if len(final):
        more["final gap"] = lambda row: percent(final[row.settings].mean())
        more["lowest total cost in"] = lambda row: number(int((final[row.settings] == 0).sum()))
        notes.append(
            "The final gap is a case's total cost after GA2, above the lowest of any settings. "
            "The last column counts cases."
        )
    table = comparison_table(found, "Which settings are better", more, run=run)
    return replace(table, notes=[" ".join([*notes, *table.notes])])


def pairwise_table(
    found: Comparison,
    notes: list[str],
    title_of: Callable[[str], str] = str,
    name: str = "pairwise",
) -> Table | None:
    if len(found.rows) > MOST_PAIRED or found.has_too_few or not found.pairs:
        return None

    def verdict(pair: Pair) -> str:
        is_clear = pair.verdict is Verdict.WORSE
        words = f"{title_of(pair.first)} is better" if is_clear else pair.verdict.wording
        return words + UNFAIRLY * bool(found.unfair.keys() & {pair.first, pair.second})

    def counts(pair: Pair) -> str:
        if not pair.counts:
            return ""
        wins, ties, losses = pair.counts
        return Number(f"{wins} / {ties} / {losses}", wins, ties=ties, losses=losses)

    columns: Columns[Pair] = {
        "first": lambda pair: title_of(pair.first),
        "second": lambda pair: title_of(pair.second),
        "lower gap by (points)": lambda pair: number(pair.difference, f".{gap_digits(found)}f"),
        "wins / ties / losses": counts,
        "p": lambda pair: number(pair.p, ".2g"),
        "verdict": verdict,
    }
    notes = [_test_note(found), *notes]
    if found.friedman_p is not None:
        notes.append(f"Friedman's test over all settings gives p = {found.friedman_p:.2g}.")
    return table_of("Every pair of settings", found.pairs, columns, notes, name)
