"""What tuned settings say of the problems that they suit, against the problem at hand."""

import hashlib
import json
from typing import Any

from hubsolver.core.instance import Instance
from hubsolver.core.notes import Note, as_notes
from hubsolver.core.problem import Problem
from hubsolver.core.problem_options import ProblemOptions
from hubsolver.search.settings import Settings


def mismatches(settings: Settings, problem: Problem) -> tuple[Note, ...]:
    """Warnings if the problem is unlike those of the tuning, or lacks its discounts."""
    ways = _differences(settings.origin, problem)
    warnings = [
        f"the settings were {way}; the gap may be larger than the tuning found" for way in ways
    ]
    warnings += unused_discounts(settings, problem)
    origin = settings.origin.get("discounts")
    is_applied = any(
        name not in problem._left_out and problem.factors[name] == value
        for name, value in settings.discounts.items()
    )
    if isinstance(origin, dict) and is_applied:
        ways = _differences(origin, problem)
        warnings += [f"the discounts were {way}; they may not suit this problem" for way in ways]
    return as_notes(warnings, is_warning=True)


def unused_discounts(settings: Settings, problem: Problem) -> list[str]:
    """A warning if the instance that discounts were tuned for is solved with default factors."""
    origin = settings.origin.get("discounts")
    if isinstance(origin, dict) and not is_tuned_on(origin, problem.instance):
        return []
    unused = [
        f"{name}={value:g}"
        for name, value in settings.discounts.items()
        if name in problem._left_out and problem.factors[name] != value
    ]
    if not unused:
        return []
    listed = ", ".join(unused)
    return [f"tuned discounts ({listed}) are not applied; --tuned-discounts applies them"]


def short_id(instance: Instance) -> str:
    return instance.digest[:8]


def is_tuned_on(origin: dict[str, Any], instance: Instance) -> bool:
    match origin:
        case {"trained_on": str(instances)}:
            return short_id(instance) in instances.split()
        case {"network": {"id": known}}:
            return known == network_id(instance)
    return False


def _differences(origin: dict[str, Any], problem: Problem) -> list[str]:
    n = problem.instance.n
    ways = []
    match origin.get("nodes"):
        case [int(least), int(most)] if not least / 2 <= n <= 2 * most:
            sizes = f"{least} to {most}" if least < most else str(most)
            ways.append(f"tuned on {sizes} nodes, and this problem has {n}")
    match origin.get("models"):
        case list(models) if model_name(problem) not in models:
            ways.append(f"tuned under {' and '.join(map(str, models))}, not {model_name(problem)}")
    match origin.get("network"):
        case {"name": name, "id": known} if known != network_id(problem.instance) and not ways:
            ways.append(f"tuned on the instance {name!r} alone")
    return ways


def model_name(problem: ProblemOptions) -> str:
    """Single allocation has a search of its own, so for a tuning it is another model."""
    return problem.model + (" with single allocation" if problem.allocates else "")


def network_id(instance: Instance) -> str:
    """Stays the same when demand or costs change."""
    return hashlib.sha256(json.dumps([sorted(instance.nodes)]).encode()).hexdigest()[:12]
