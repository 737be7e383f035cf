"""What the figures of a study rest on, in words."""

from collections.abc import Iterable, Iterator, Sequence

from hubsolver.core.fleet import Fleet
from hubsolver.core.problem_options import ProblemOptions
from sweep.report.table import shown

MOST = 12  # Of the values that a study tries for one option.
ACCOUNTS = "so they serve to compare networks, and will not match your accounts"


def _either(values: Iterable[object]) -> str:
    texts = list(dict.fromkeys(map(shown, values)))
    more = [f"{len(texts) - MOST:,} other values"] if len(texts) > MOST else []
    return " or ".join([*texts[:MOST], *more])


def assumed(problems: Sequence[ProblemOptions]) -> list[str]:
    if not problems:
        return []
    models = _either(each.model for each in problems)
    allocations = _either(each.allocation for each in problems)
    alpha, chi, gamma = (
        _either(own) for own in zip(*(p.factors.values() for p in problems), strict=True)
    )
    lines = [
        f"The model is {models}, with {allocations} allocation.",
        f"The discount factors are α = {alpha} between hubs, χ = {chi} to the first hub, "
        f"and γ = {gamma} from the last.",
    ]
    if covers := [each.cover for each in problems if each.cover is not None]:
        lines.append(f"Every place with flow must have a hub within {_either(covers)} km.")
    for topic in (_costs, _speeds):
        lines += list(dict.fromkeys(line for each in problems for line in topic(each)))[:MOST]
    fleets = dict.fromkeys(each.fleet for each in problems if each.fleet)
    return lines + [_fleet(fleet) for fleet in fleets]


def _costs(problem: ProblemOptions) -> Iterator[str]:
    transport = problem.transport
    if not problem.cost_model.has_routes:
        yield f"All costs come from your model {problem.model}."
    elif problem.cost_model.direct_links:
        direct, leg = (f"{c:g}·d^{e:g}" for c, e in (transport.direct_curve, transport.leg_curve))
        source = "These are the curves that you gave."
        if transport.has_default_curves:
            source = f"These are the paper's curves, {ACCOUNTS}. The key transport takes your own."
        yield (
            f"In the model, a ton costs {direct} over d km direct, and {leg} on a leg of a hub "
            f"route, before its discount. {source}"
        )
        yield (
            f"Flow over less than {transport.direct_below:,g} km goes direct, and a leg to or from "
            f"a hub is at most {transport.max_access:,g} km long."
        )
    else:
        yield (
            f"Under {problem.model}, a ton costs the km of each leg times its discount factor. "
            f"Such costs are no money, {ACCOUNTS}."
        )


def _speeds(problem: ProblemOptions) -> Iterator[str]:
    if problem.cost_model.has_routes:
        transport = problem.transport
        none, one, two = (f"{mode:g} ({low:g} to {high:g})" for low, mode, high in transport.speeds)
        yield (
            f"The speeds in km/h are {none} between places that are no hubs, {one} to and from a "
            f"hub, and {two} between hubs."
        )


def _fleet(fleet: Fleet) -> str:
    vehicles = "; ".join(
        f"{each.name} holds {each.capacity:,g} and costs {each.per_km:,g} per km"
        + (f" and {each.per_trip:,g} per trip" if each.per_trip else "")
        for each in fleet.vehicles
    )
    return (
        f"The running cost is that of {fleet.dispatches:,g} dispatches in the period of the "
        f"flows, with these vehicles: {vehicles}. It includes any fixed and handling costs. "
        "The model only chooses the hubs that are tried, and the routes."
    )
