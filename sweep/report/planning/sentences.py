"""Puts claims into words. Nothing is decided here."""

import math
from collections.abc import Iterator

from hubsolver.core.model import model_named
from sweep.planning import claims
from sweep.planning.claims import caveats
from sweep.planning.question import Change, Extension, Question, is_below
from sweep.report.planning.delivery import assumptions, delivery, share
from sweep.report.planning.fleet import about_the_fleet
from sweep.report.table import change, counted, listed, places, roughly


def headline(questions: list[Question]) -> str:
    if len(questions) == 1:
        return next(sentences(questions[0]))
    what = "The best network found"
    if all(question.has_fleet for question in questions):
        what = "The cheapest network to run"
    return f"{what} for each of {len(questions):,} problems"


def question_answer(question: Question) -> list[str]:
    """What follows the headline of one question."""
    return list(sentences(question))[1:]


def overview_answer(questions: list[Question]) -> Iterator[str]:
    """What a table of several questions' best networks leaves out."""
    lines = [sentence(each, question) for question in questions for each in caveats(question)]
    yield from dict.fromkeys(lines)
    if any(len(question.seeds) > 1 for question in questions):
        yield "Where demand is drawn, the hubs are those of least regret, at the demand as given."


def sentences(question: Question) -> Iterator[str]:
    for claim in claims.claims_of(question):
        yield sentence(claim, question)


def sentence(claim: claims.Claim, question: Question) -> str:
    match claim:
        case claims.Instead():
            return _instead(claim, question)
        case claims.Cheapest():
            return _cheapest(claim, question)
        case claims.Saving():
            return _saving(claim, question)
        case claims.NextBest(size, cost):
            by = _by(question.advised.cost, cost)
            return f"The best of the other networks has {_count(size)}, and costs {by}."
        case claims.Delivery(hours, today):
            before = (
                f" Today {share(today.share_within.likely)} arrives that soon." if today else ""
            )
            assumed = assumptions(hours, question.has_default_speeds)
            which = f" with {briefly(question)}" if len(question.networks) > 1 else ""
            return f"Delivery{which}: {delivery(hours)}.{before} {assumed}"
        case claims.CannotCover(size):
            return f"Fewer than {size} hubs cannot give the cover."
        case claims.Overload(hub, load, capacity):
            return (
                "Today's hubs cannot hold the flow, so they are evaluated without capacities. "
                f"Then {places([hub])} is over capacity, "
                f"with {roughly(load, capacity)} of {roughly(capacity, load)}."
            )
        case claims.Steps():
            return _steps(claim)
        case claims.OtherSizes(least, others):
            costs = [f"{_by(least, cost)} with {_count(size)}" for size, cost in others.items()]
            return f"It would cost {listed(costs)}."
        case claims.EachHubSaves():
            return _each_hub_saves(claim)
        case claims.Untried(direction):
            return f"{direction.capitalize()} hubs may cost less, and were not tried."
        case claims.Staying(hubs):
            return f"Every one of these networks has {places(hubs)}."
        case claims.PlaceChanges():
            return _places(claim, question)
        case claims.Wins():
            return _wins(claim, question)
        case claims.LeastRegret(tried, exhaustive):
            among = "all that there are" if exhaustive else "those that were tried"
            return f"That is the least worst regret of {tried:,} hub sets: {among}."
        case claims.Cheaper(hubs, cost, worst):
            risk = (
                "cannot hold every draw"
                if worst == math.inf
                else f"have a worst regret of {_regret(worst)}"
            )
            lower = roughly(cost, question.advised.cost)
            return f"At the demand as given, {hubs_at(hubs)} cost less, {lower}, but {risk}."
        case claims.Unserved(seeds):
            draws = f"draw{'s' if seeds[1:] else ''} {listed(list(map(str, seeds)))}"
            return f"No network{_of_its_size(question)} was found with the capacity for {draws}."
        case claims.SavingInDraws():
            return _saving_in_draws(claim)
        case Extension(new, cost):
            added = f"{'hubs' if new[1:] else 'a hub'} at {places(new)}" if new else "no hub"
            return (
                f"GA2 then adds {added}, for a total {cost_name(question)} of {roughly(cost)} "
                f"under {question.named_model or question.model}."
            )
        case claims.Caveat():
            return _caveat(claim, question)


def _count(hubs: int) -> str:
    return counted(hubs, "hub")


def cost_name(question: Question) -> str:
    return "running cost" if question.has_fleet else "cost"


def briefly(question: Question) -> str:
    """The advised network, within a sentence."""
    return (
        "today's hubs" if question.advised is question.baseline else question.advised_name.lower()
    )


def _to_run(question: Question) -> str:
    return " to run" if question.has_fleet else ""


def hubs_at(hubs: tuple[str, ...]) -> str:
    return f"hubs at {places(hubs)}" if hubs else "no hubs"


def _of_its_size(question: Question) -> str:
    return "" if question.free or question.advised is not question.best else " of its size"


def _regret(percent: float) -> str:
    return change(100, 100 + percent)


def _differ(before: float, after: float) -> bool:
    return is_below(before, after) or is_below(after, before)


def _by(before: float, after: float) -> str:
    if not _differ(before, after):
        return "the same"
    size = change(before, after) if before > 0 else roughly(abs(after - before))
    return f"{size} {'more' if after > before else 'less'}"


def _instead(claim: claims.Instead, question: Question) -> str:
    keep = f"Keep today's network, with {hubs_at(claim.hubs)}"
    advice = keep if claim.is_today else "Ship everything direct"
    rival = "nothing that was tried" if claim.is_cheapest else "no network of least regret"
    return f"{advice}: {rival} costs less{_to_run(question)}."


def _cheapest(claim: claims.Cheapest, question: Question) -> str:
    size = len(claim.hubs)
    at = places(claim.hubs)
    if not size and not claim.by_regret:
        return "Shipping everything direct costs least: no hub was found to pay for itself."
    if len(claim.tried) == 1:
        which = "network of least regret" if claim.by_regret else "best network"
        return f"The {which} has {_count(size)}: {at}."
    counts = list(map(str, claim.tried))
    is_unbroken = claim.tried[-1] - claim.tried[0] == len(counts) - 1 > 1
    tried = f"{counts[0]} to {counts[-1]}" if is_unbroken else listed(counts)
    least = f"Of {tried} hubs, {size} {'costs' if size == 1 else 'cost'} least{_to_run(question)}"
    return f"{least}. The least regret is with {at}." if claim.by_regret else f"{least}: {at}."


def _saving(claim: claims.Saving, question: Question) -> str:
    is_total = question.has_fleet or model_named(question.model).sums_costs
    what = "It" if is_total else "Its most expensive route"
    cost = f"{what} costs {roughly(claim.cost)}{_to_run(question)}"
    if question.named_model:
        cost += f" under {question.model}"
    if claim.against is None:
        return f"{cost}."
    other = {"today": "today", "direct": "shipping all direct"}.get(str(claim.against))
    if isinstance(claim.against, int):
        other = f"with {_count(claim.against)}"
    if _differ(claim.before, claim.cost):
        amount = roughly(abs(claim.before - claim.cost))
        share = f" ({change(claim.before, claim.cost)})" if claim.before > 0 else ""
        way = "less" if claim.cost < claim.before else "more"
        return f"{cost}: {amount}{share} {way} than {other}."
    if question.baseline and question.baseline.hubs == question.advised.hubs:
        return f"{cost}, and is today's network."
    return f"{cost}: the same as {other}."


def _steps(claim: claims.Steps) -> str:
    steps = {"keep": claim.keep, "close": claim.close}
    said = [f"{verb} {places(hubs)}" for verb, hubs in steps.items() if hubs]
    if len(claim.open) > 2:  # The headline names them.
        said.append(f"open {'the other' if claim.keep else 'these'} {len(claim.open)}")
    elif claim.open:
        said.append(f"open {places(claim.open)}")
    return f"To get there: {'; '.join(said)}."


def _each_hub_saves(claim: claims.EachHubSaves) -> str:
    line = (
        "Hubs have no fixed cost here, and each further one that was tried saves. "
        f"The last pays only if a hub costs under {roughly(claim.last)}."
    )
    if claim.enough < claim.most:
        line += (
            f" {_count(claim.enough)} give {claim.share:.0%} of the saving from {claim.first} "
            f"to {claim.most}."
        )
    return line


def _places(claim: claims.PlaceChanges, question: Question) -> str:
    def size(of: Change) -> str:
        share = f" ({change(of.before, of.after)})" if of.before else ""
        return roughly(abs(of.after - of.before)) + share

    line = "No place pays more than today."
    if loss := claim.loss:
        many = f"{claim.losers} places pay more, above all"
        count = many if claim.losers > 1 else "Only one pays more:"
        line = f"{count} {places([loss.node])}, by {size(loss)}."
    if gain := claim.gain:
        line = f"Most is saved at {places([gain.node])}: {size(gain)}. {line}"
    if not model_named(question.model).sums_costs:
        return f"{line} That is on each place's most expensive route."
    return f"{line} That leaves out fixed costs." if question.fixed_costs else line


def _wins(claim: claims.Wins, question: Question) -> str:
    others = "other " if claim.draws < len(question.seeds) else ""
    draws = f"{claim.draws} {others}draws" if claim.draws > 1 else f"one {others}random draw"
    spread = f"±{100 * (question.spread or 0):g}% per place"
    line = f"In {draws} of demand ({spread}), this is "
    best = f"the best network{_of_its_size(question)}"
    if claim.wins == claim.draws:
        return f"{line}{'always ' if claim.draws > 1 else ''}{best}."
    if claim.lacking:
        return f"{line}{best} in {claim.wins}, and lacks the capacity in {claim.lacking}."
    return (
        f"{line}{best} in {claim.wins}. "
        f"At worst it costs {_regret(claim.worst_regret)} more than a draw's best."
    )


def _saving_in_draws(claim: claims.SavingInDraws) -> str:
    said = []
    if claim.today_lacking:
        said.append(f"Today's hubs lack the capacity in {claim.today_lacking} of the draws.")
    if claim.least is not None and claim.most is not None:
        ends = dict.fromkeys(_by(100, 100 - saving) for saving in (claim.least, claim.most))
        where = "the draws that both can hold" if claim.today_lacking else "the draws"
        said.append(f"Against today's hubs in {where}, it costs {' to '.join(ends)}.")
    return " ".join(said) or "No draw allows it to be compared with today's hubs."


def _caveat(claim: claims.Caveat, question: Question) -> str:
    if claim.about == "other model":
        return (
            f"These figures are GA1's, which designs and evaluates under {question.model}, not "
            f"{question.named_model}. procedure=single gives those of {question.named_model}."
        )
    if claim.about == "fleet":
        return " ".join(about_the_fleet(question.fleet_note))
    if claim.about == "unproven" and question.has_fleet:
        return "The search minimizes the model's cost, so other networks may cost less to run."
    if claim.about == "unproven" and not model_named(question.model).has_routes:
        return "These are the best that the search found, and not proven."
    if claim.about == "unproven" and question.is_bounded:
        return "These are the best that the search found. The lower bounds do not prove them all."
    return {
        "unproven": "These are the best that the search found, and not proven (see bound=true).",
        "drawn": "These figures are for a random draw of the demand, not for the demand as given.",
        "today uncovered": "Today's hubs do not give the cover that is asked for.",
        "no flows": f"The demand does not count under {question.model}, so all draws are alike.",
    }[claim.about]
