"""A network as JSON, and in words."""

import math
from collections.abc import Iterator, Sequence

from hubsolver import Network, Problem
from hubsolver.core.notes import Note, StopReason
from hubsolver.core.service import Service
from sweep.cli import terminal
from sweep.report.planning.delivery import assumptions, delivery
from sweep.report.planning.fleet import about_the_fleet, vehicles_table
from sweep.report.table import (
    Columns,
    Table,
    change,
    counted,
    km,
    money,
    names,
    percent,
    places,
    rounded,
    shown,
    table_of,
    used,
)
from sweep.study.grouping import grouped
from sweep.study.options import given
from tracking.journal import Json

_ENDINGS = {
    StopReason.OPTIMAL: "proven optimal",
    StopReason.TIME: "stopped at the time limit",
    StopReason.OVERRUN: "overran its time limit",
    StopReason.INTERRUPTED: "interrupted, so this is the best so far",
    StopReason.STAGNATION: "stopped when it no longer improved",
    StopReason.ITERATIONS: "stopped after its iterations",
    StopReason.EVALUATIONS: "stopped at the cap on evaluations",
    StopReason.EXHAUSTED: "stopped when it had tried every hub set",
    StopReason.RETURNED: "ended by itself",
    StopReason.REPEATING: "stopped when it only asked for hub sets that it had evaluated",
    StopReason.EFFORT: "stopped when its effort was spent",
    StopReason.TOO_LARGE: "too large for a proof",
    StopReason.SOLVER_DIED: "no proof: HiGHS's process died, perhaps for lack of memory",
}


def describe(network: Network, notes: Sequence[Note]) -> Json:
    problem = network.problem
    answer: Json = {"format": 1, "cost": network.cost, "hubs": network.hubs}
    answer |= {
        name: getattr(network, name)
        for name in ("new_hubs", "direct", "via_hubs", "fixed", "all_direct")
    }
    answer |= {name: getattr(problem, name) for name in ("model", "alpha", "chi", "gamma")}
    answer["warnings"] = [note for note in notes if note.is_warning]
    answer["warnings"] += network.warnings
    if problem.functions:
        answer |= {"model_parameters": problem.model_parameters, "metrics": network.metrics}
    elif problem.handling.any():
        answer["handling"] = network.handling
    if problem.cover is not None:
        answer["cover"] = problem.cover
    if network.fleet_plan:
        answer["fleet_cost"] = network.fleet_cost
        answer["fleet"] = [vars(use) for use in network.fleet_plan.uses()]
    if problem.allocates:
        answer |= {"allocation": network.allocation, "loads": network.loads()}
        answer["capacities"] = network.capacities
    return answer | {
        "n": problem.instance.n,
        "notes": [note for note in notes if not note.is_warning] + _on_curves(problem),
    }


def _on_curves(problem: Problem) -> list[str]:
    is_own_data = not problem.instance.defaults
    uses_curves = problem.decentralized and problem.transport.has_default_curves
    if not (is_own_data and uses_curves and problem.pays_fixed_costs):
        return []
    return [
        "your fixed costs are weighed against costs per ton from the paper's curves, which will "
        "not match your accounts; give your own with --transport"
    ]


def changes_from(today: Network, network: Network) -> Json:
    changes: Json = {"hubs": today.hubs, "cost": today.cost, "saving": today.cost - network.cost}
    changes["open"] = [hub for hub in network.hubs if hub not in today.hubs]
    changes["close"] = [hub for hub in today.hubs if hub not in network.hubs]
    return changes | ({"fleet_cost": today.fleet_cost} if today.fleet_plan else {})


def _against_today(network: Network, today: Json) -> Iterator[str]:
    steps = [f"{verb} {places(today[verb])}" for verb in ("open", "close") if today[verb]]
    saving = today["saving"]
    if not steps and not saving:
        yield "Keep today's network: nothing cheaper was found."
        return
    effect = "costs the same"
    if abs(saving) > 1e-9 * abs(today["cost"]):
        share = change(today["cost"], network.cost)
        effect = f"saves {money(saving)}" if saving > 0 else f"costs {money(-saving)} more"
        effect += f" ({share})" if today["cost"] > 0 else ""
    yield f"Against today: {'; '.join(steps) or 'the same hubs, allocated anew'}. That {effect}."
    if network.fleet_cost is not None:
        way = "less" if network.fleet_cost < today["fleet_cost"] else "more"
        share = change(today["fleet_cost"], network.fleet_cost)
        before = money(today["fleet_cost"])
        yield f"With the fleet it costs {share} {way} to run than today's {before}."


def _hubs_table(network: Network) -> Table:
    throughput = {} if network.problem.functions else network.throughput()
    existing = network.problem.existing
    columns: Columns[str] = {
        "hub": str,
        "state": lambda hub: "existing" if hub in existing else "new",
        "throughput": lambda hub: money(throughput.get(hub)),
    }
    if network.allocation:
        loads = network.loads()
        limits = network.capacities
        columns["load"] = lambda hub: money(loads[hub])
        columns["capacity"] = lambda hub: money(limits.get(hub))
        columns["used"] = lambda hub: used(loads[hub], limits.get(hub))
    return rounded(table_of("Hubs", network.hubs, columns))


def _service_lines(network: Network, service: Service) -> Iterator[str]:
    shares = {"by one hub": service.one_hub, "by two": service.two_hubs}
    if network.problem.decentralized:
        shares = {"direct": service.direct} | shares
    yield "Flow: " + ", ".join(f"{share:.1%} {way}" for way, share in shares.items())
    cover = network.problem.cover
    if network.hubs and service.mean_km is not None:
        whose = "the hub" if network.problem.allocates else "the hub that handles most of its flow"
        yield (
            f"To {whose}: {km(service.mean_km)} km on average, {km(service.worst_km)} km at worst "
            f"({service.worst_node}); {service.share_within:.1%} within {km(service.within_km)} km"
        )
    if network.hubs and cover is not None:
        yield (
            f"Every place with flow has a hub within {cover:g} km "
            f"(at worst {km(service.cover_km)} km, {service.cover_node})"
        )
    if service.hours:
        yield f"Delivery: {delivery(service.hours)}"
        yield f"  {assumptions(service.hours, network.problem.transport.has_default_speeds)}"


def present(network: Network, service: Service | None, answer: Json) -> None:
    problem = network.problem
    factors = f"alpha={problem.alpha:g}, chi={problem.chi:g}, gamma={problem.gamma:g}"
    p = f", p={problem.p}" if "p" in answer else ""
    single = ", single allocation" if problem.allocates else ""
    factors += "".join(f", {key}={shown(x)}" for key, x in (problem.model_parameters or {}).items())
    if problem.cover is not None:
        factors += f", cover {problem.cover:g} km"
    terminal.say(
        f"{problem.instance.source}: {problem.instance.n} nodes, model {problem.model}{single}{p}, "
        f"{factors}"
    )
    for note in answer["notes"]:
        terminal.say(f"  note: {note}", "dim")
    if network.hubs:
        terminal.show(_hubs_table(network))
    if allocation := network.allocation:
        terminal.say("\nEach hub's nodes", "bold")
        nodes = grouped(allocation, allocation.__getitem__)
        for hub in network.hubs:
            terminal.say(f"  {hub}: {names(nodes[hub])}")
    if service:
        terminal.say("\n".join(["", *_service_lines(network, service)]))
    terminal.say(f"\nCost {money(network.cost)}", "bold")
    parts = {"direct": network.direct, "via hubs": network.via_hubs, "fixed": network.fixed}
    if not problem.cost_model.sums_costs:
        terminal.say("  the most expensive route of any pair")
    elif parts := given(parts | network.metrics):
        terminal.say("  " + ", ".join(f"{name} {money(value)}" for name, value in parts.items()))
    if "handling" in answer:
        terminal.say(f"  handling is {money(answer['handling'])} of the cost via hubs")
    if network.all_direct:
        saving = network.all_direct - network.cost
        share = percent(100 * abs(saving) / network.all_direct, 1)
        change = f"saves {money(saving)}" if saving >= 0 else f"costs {money(-saving)} more"
        terminal.say(
            f"  {change} ({share}) against shipping everything direct, at "
            f"{money(network.all_direct)}"
        )
    if "lower_bound" in answer:
        # Rounded up, since it is a guarantee.
        within = percent(math.ceil(answer["gap_percent"] * 1000) / 1000, 3)
        terminal.say(
            f"  within {within} of the best possible: none is below {money(answer['lower_bound'])}"
        )
    elif "method" in answer:
        hint = "" if problem.functions else "; --bound says how far from the best it can be"
        terminal.say(f"  the best that this search found{hint}")
    if network.fleet_plan:
        terminal.show(vehicles_table("Vehicles", network.fleet_plan.uses()))
        terminal.say(f"Fleet cost {money(network.fleet_cost)}", "bold")
        parts_counted = "with" if problem.cost_model.sums_costs else "without"
        terminal.say(
            f"  {parts_counted} fixed and handling costs. "
            "The network was not optimised for this fleet"
        )
        for line in about_the_fleet(network.fleet_plan.fleet.note):
            terminal.say(f"  {line}")
    for line in _against_today(network, answer["baseline"]) if "baseline" in answer else ():
        terminal.say(line, "bold")
    if "method" in answer:
        best_of = f", best of {answer['replicates']}" if answer["replicates"] > 1 else ""
        terminal.say(
            f"{answer['method']}, seed {answer['seed']}{best_of}: "
            f"{counted(answer['evaluations'], 'evaluation')} in {answer['seconds']:.2f} s; "
            f"{_ENDINGS.get(answer['stop_reason'], answer['stop_reason'])}"
        )
