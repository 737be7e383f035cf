"""A study's answer in plain words."""

import re
from collections.abc import Iterator
from statistics import fmean

from hubsolver.backend import MODELS, Subject
from sweep.report.table import change, listed, percent, places, roughly
from sweep.report.tuning_tables import (
    cases_judged,
    contest_outcome,
    production_outcome,
    subject,
    title_of,
)
from sweep.results.grouping import grouped
from sweep.results.question import Question, Scenario
from sweep.results.summary import Summary
from sweep.tuning.findings import Findings

NAMED = 6  # The most problems that a headline names.
MOST_OF_IT = 0.75  # Of the saving, where every further hub saves.


def headline(questions: list[Question]) -> str:
    if len(questions) > NAMED or (questions[1:] and not any(map(_open_ended, questions))):
        return f"The cheapest network of each of {len(questions):,} problems"
    if questions[1:]:
        titles = [re.sub(r"^n=(\d+)", r"\1 nodes", each.title) for each in questions]
        bests = [f"{q.best.name} for {title}" for q, title in zip(questions, titles, strict=True)]
        return f"The cheapest of those tried: {listed(bests)}."
    (question,) = questions
    best = question.best
    first, *others = question.scenarios
    if not best.hubs:
        return "No hub pays for itself: shipping everything direct costs least."
    if others:
        verb = "cost" if best.hubs[1:] else "costs"
        counts = [str(len(each.hubs)) for each in question.scenarios]
        unbroken = len(others[-1].hubs) - len(first.hubs) == len(others) > 1
        tried = f"{counts[0]} to {counts[-1]}" if unbroken else listed(counts)
        return f"Of {tried} hubs, {len(best.hubs)} {verb} least: {places(best.hubs)}."
    return f"The best network has {best.name}: {places(best.hubs)}."


def _open_ended(question: Question) -> bool:
    return question.free or len(question.scenarios) > 1


def question_answer(question: Question) -> Iterator[str]:
    """What follows the headline of one question."""
    yield from _saving(question)
    if len(question.scenarios) > 1:
        yield from _how_many(question)
    yield from _who(question)
    yield from _holds(question)
    if extension := question.best.extension:
        new = extension.new_hubs
        added = f"{'hubs' if new[1:] else 'a hub'} at {places(new)}" if new else "no hub"
        yield f"GA2 then adds {added}, for a cost of {roughly(extension.cost)}."


def _against(before: float, after: float) -> str:
    more = "less" if after <= before else "more"
    return f"{roughly(abs(before - after))} ({change(before, after)}) {more}"


def _saving(question: Question) -> Iterator[str]:
    best = question.best
    today = question.baseline
    fewest = question.scenarios[0]
    what = "It" if MODELS[question.model].sums_costs else "Its dearest route"
    cost = f"{what} costs {roughly(best.cost)}"
    if today and today.hubs == best.hubs:
        yield f"{cost}, and is today's network."
    elif today:
        yield f"{cost}: {_against(today.cost, best.cost)} than today."
        yield _steps(today.hubs, best.hubs)
    elif question.all_direct and best.hubs:
        yield f"{cost}: {_against(question.all_direct, best.cost)} than shipping all direct."
    elif best is not fewest:
        yield f"{cost}: {_against(fewest.cost, best.cost)} than with {fewest.name}."
    else:
        yield f"{cost}."


def _steps(today: tuple[str, ...], best: tuple[str, ...]) -> str:
    kept = [hub for hub in today if hub in best]
    opened = [hub for hub in best if hub not in today]
    steps = {"keep": kept, "close": [hub for hub in today if hub not in best]}
    said = [f"{verb} {places(hubs)}" for verb, hubs in steps.items() if hubs]
    if len(opened) > 2:  # The headline names them.
        said.append(f"open {'the other' if kept else 'these'} {len(opened)}")
    elif opened:
        said.append(f"open {places(opened)}")
    return f"To get there: {'; '.join(said)}."


def _how_many(question: Question) -> Iterator[str]:
    scenarios = question.scenarios
    best = question.best
    first = scenarios[0]
    last = scenarios[-1]
    at = scenarios.index(best)
    if not question.fixed_costs and best is not first and question.model != "center":
        yield _without_fixed_costs(scenarios[: at + 1])
    else:
        near = [each for each in scenarios[max(at - 1, 0) : at + 2] if each is not best]
        line = listed([f"{change(best.cost, each.cost)} more with {each.name}" for each in near])
        line = f"It would cost {line}."
        if not question.free and (best is last or (best is first and len(best.hubs) > 1)):
            line += (
                f" {'More' if best is last else 'Fewer'} hubs may cost less, and were not tried."
            )
        yield line
    if staying := [hub for hub in first.hubs if all(hub in each.hubs for each in scenarios)]:
        yield f"Every one of these networks has {places(staying)}."


def _without_fixed_costs(scenarios: list[Scenario]) -> str:
    first = scenarios[0]
    last = scenarios[-1]
    step = last.saving_a_hub(scenarios[-2])
    line = (
        "Hubs have no fixed cost here, so more of them save more. "
        f"The last pays only if a hub costs under {roughly(step)}."
    )
    whole = first.cost - last.cost
    enough = next(each for each in scenarios if first.cost - each.cost >= MOST_OF_IT * whole)
    if enough is not last:
        share = (first.cost - enough.cost) / whole
        line += (
            f" {enough.name} give {share:.0%} of the saving from {len(first.hubs)} "
            f"to {len(last.hubs)}."
        )
    return line


def _who(question: Question) -> Iterator[str]:
    if not question.changes:
        return
    gain = question.changes[0]
    loss = question.changes[-1]
    losers = sum(each.after > each.before for each in question.changes)
    line = "No place pays more than today."
    if losers:
        count = f"{losers} places pay more, above all" if losers > 1 else "Only one pays more:"
        line = f"{count} {places([loss.node])}, by {change(loss.before, loss.after)}."
    if gain.after < gain.before:
        line = f"Most is saved at {places([gain.node])}: {change(gain.before, gain.after)}. {line}"
    yield line


def _holds(question: Question) -> Iterator[str]:
    draws = question.best.draws
    if not draws:
        return
    if Subject.FLOWS not in MODELS[question.model].reads:
        yield f"The demand does not count under {question.model}, so all its draws give the same."
        return
    own = draws.candidates[0]
    count = len(question.seeds)
    worst = draws.regrets[0].max()
    line = f"In {count} draws of demand (±{100 * (question.spread or 0):g}% a place), "
    if None in own.costs:
        yield f"{line}these hubs lack the capacity in {own.costs.count(None)}."
        return
    wins = draws.winners.count(own)
    if wins == count:
        line += "this is always the best network of its size."
    else:
        line += (
            f"this is the best network of its size in {wins}, and has the least worst regret: "
            f"{change(100, 100 + worst)}."
        )
    today = question.baseline.draws if question.baseline else None
    if today and (lacking := today.candidates[0].costs.count(None)):
        line += f" Today's hubs lack the capacity in {lacking}."
    elif today:
        savings = 100 * (1 - draws.costs[0] / today.costs[0].clip(1e-300))
        line += f" It saves {savings.min():.1f}% to {savings.max():.1f}%."
    yield line


def search_answer(summaries: list[Summary]) -> Iterator[str]:
    if missing := sum(summary.case.total - summary.done for summary in summaries):
        yield f"Incomplete: {missing:,} replicates have failed or are still to be computed."
    if any(summary.ga2 for summary in summaries):
        yield "GA1 places the hubs. GA2 keeps those, as already paid for, and may add more."
    by_settings = grouped(summaries, lambda summary: summary.case.settings_name)
    for name, own in by_settings.items():
        gaps = [summary.gap_percent for summary in own if summary.gap_percent is not None]
        if gaps and len(by_settings) <= NAMED:
            yield (
                f"Settings {name!r} are {percent(fmean(gaps))} above the best-known costs "
                f"on average, {percent(max(gaps))} at worst."
            )


def tuning_answer(found: Findings) -> Iterator[str]:
    gaps = ", ".join(f"{title_of(e.entrant)} {percent(e.gap)}" for e in found.contest.entrants)
    yield " ".join(
        [f"Mean gap of {subject(found)} on {cases_judged(found)}: {gaps}.", *contest_outcome(found)]
    )
    yield " ".join(production_outcome(found))
