"""The comparison of settings, in words and as a table."""

from collections.abc import Iterator

from sweep.report.results.tables import allocation_note
from sweep.report.table import Columns, Table, listed, number, percent, table_of
from sweep.results.comparison import Comparison, Standing, Verdict

NAMED = 3  # The most settings that a sentence names.


def gap_digits(found: Comparison) -> int:
    """Enough for the gaps of good settings not to read as 0."""
    typical = found.standings[min(len(found.standings) // 2, 5)].mean_gap
    return 2 if typical >= 0.2 else 4


def _names(standings: list[Standing]) -> str:
    return listed([repr(each.name) for each in standings], NAMED)


def comparison_headline(found: Comparison) -> str:
    unfair = [f"{each.name!r} {each.unfair}" for each in found.standings if each.unfair]
    caveat = f" But this comparison is not fair: {listed(unfair, NAMED)}." if unfair else ""
    return _leader(found) + caveat


def _leader(found: Comparison) -> str:
    leader = found.leader
    others = len(found.standings) - 1
    gap = percent(leader.mean_gap, gap_digits(found))
    if len(found.having(Verdict.SAME)) == others:
        return f"All {others + 1:,} settings give the same results, at a mean gap of {gap}."
    if len(found.having(Verdict.WORSE)) == others:
        return f"{leader.name!r} is the best of {others + 1:,} settings, at a mean gap of {gap}."
    return f"Of {others + 1:,} settings, {leader.name!r} leads, at a mean gap of {gap}."


def comparison_answer(found: Comparison) -> Iterator[str]:
    worse = found.having(Verdict.WORSE)
    close = found.having(Verdict.SAME, Verdict.UNCLEAR, Verdict.TOO_FEW)
    if found.has_too_few:
        yield (
            f"There are too few cases and seeds ({found.observations}) to test for a "
            "difference from the leader. Add cases, or raise replicates.ga1."
        )
    else:
        if close:
            yield f"{_names(close)} {'are' if close[1:] else 'is'} not significantly different."
        if worse:
            yield f"{_names(worse)} {'are' if worse[1:] else 'is'} worse."
        if not found.by_case:
            these = f"these {found.cases} cases" if found.cases > 1 else "this one case"
            yield f"This holds for {these}. More cases are needed to generalize."
    yield _budgets(found)
    for verdict, why in ((Verdict.FAILED, "too few results"), (Verdict.APART, "other cases")):
        if names := [repr(case.settings_name) for case, own in found.left_out if own is verdict]:
            yield f"Not compared, for having {why}: {listed(names, NAMED)}."
    if found.allocated_for:
        yield allocation_note(found.allocated_for)
    if found.dropped:
        yield f"{found.dropped:,} seeds are left out, because some settings lack their results."


def _span(limits: list[float], spec: str) -> str:
    return " to ".join(dict.fromkeys(format(end, spec) for end in (limits[0], limits[-1])))


def _budgets(found: Comparison) -> str:
    spent = [each.evaluations for each in found.standings]
    span = f"{min(spent):,.0f} to {max(spent):,.0f} evaluations per run"
    if found.caps:
        used = (
            "" if found.spent_equally("evaluations") else f", but they used unequal parts: {span}"
        )
        return f"All had a cap of {_span(found.caps, ',')} evaluations{used}."
    if found.time_limits:
        seconds = _span(found.time_limits, "g")
        used = "" if found.spent_equally("seconds") else ", but they used unequal parts of it"
        return f"All had a limit of {seconds} s{used}. Results then depend on the machine."
    if found.spent_equally("evaluations"):
        return f"They spent about the same: {span}."
    return f"Their budgets were unequal: {span}. limit.evaluations=N gives all one cap."


def comparison_table(found: Comparison) -> Table:
    digits = gap_digits(found)

    def interval(each: Standing) -> str:
        return " to ".join(f"{end:.{digits}f}" for end in each.interval or ())

    def verdict(each: Standing) -> str:
        is_unfair = each.unfair or (found.leader.unfair and each is not found.leader)
        return each.verdict.wording + (", but not fairly compared" if is_unfair else "")

    columns: Columns[Standing] = {
        "settings": lambda each: each.name,
        "mean gap": lambda each: percent(each.mean_gap, digits),
        "95% interval": interval,
        "mean rank": lambda each: number(each.mean_rank, ".1f"),
        "seconds per run": lambda each: number(each.seconds, ".3f"),
        "p": lambda each: "" if each.p_value is None else number(each.p_value, ".2g"),
        "against the leader": verdict,
        "final gap": lambda each: percent(each.final_gap),
        "lowest final cost in": lambda each: number(each.final_wins),
    }
    cost = "GA1's cost" if found.is_first_phase else "a run's cost"
    unit = "cases" if found.by_case else "pairs of a case and a seed"
    note = (
        f"A gap is {cost} above the best known. p is Wilcoxon's over {found.observations:,} "
        f"{unit}, with Holm's correction for all pairs."
    )
    notes = [note]
    if found.leader.final_gap is not None:
        notes.append(
            "The final gap is a case's best GA2 cost above the lowest of any settings. "
            "The last column counts cases."
        )
    return table_of("Which settings are better", found.standings, columns, notes)
