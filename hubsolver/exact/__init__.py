"""Proofs of optimality: enumeration where the hub sets are few, else an integer program."""

import math

from hubsolver.errors import InputError
from hubsolver.exact import enumeration, program
from hubsolver.problem import Problem
from hubsolver.state import Ledger

# Enumeration is preferred up to these estimated seconds. The median's program is nearly integral
# and soon the quicker way; the decentralized models' is not.
_PREFERRED_UP_TO = {"median": 30, "fuzzy": 600, "crisp": 600, "center": 0}
_LONGEST_ENUMERATION = 3600


def enumerates(problem: Problem) -> bool:
    """Which method proves a problem. Raises InputError, with the size, if it is beyond both."""
    seconds = enumeration.estimated_seconds(problem)
    if seconds <= _PREFERRED_UP_TO[problem.model]:
        return True
    routes = math.inf if problem.model == "center" else program.estimated_routes(problem)
    if routes <= program.MAX_ROUTES or seconds <= _LONGEST_ENUMERATION:
        return routes > program.MAX_ROUTES
    size = f"{enumeration.count(problem):.2g} hub sets to enumerate"
    if routes < math.inf:
        size += (
            f", or an integer program of about {routes:,.0f} routes and "
            f"{routes * program.BYTES_A_ROUTE / 2**30:,.0f} GB (the limit is "
            f"{program.MAX_ROUTES:,} routes)"
        )
    raise InputError(f"{problem.instance.source}: too large for exact: {size}. Use memetic")


def prove(ledger: Ledger, reason: str) -> tuple[float, str]:
    """Improves on the ledger's best or proves it. Gives a lower bound and why the work stopped.

    `reason` is why the search for a start stopped.
    """
    bound = 0.0
    if reason not in ("time", "interrupted", "evaluations"):
        method = enumeration if enumerates(ledger.pricer.problem) else program
        bound, reason = method.prove(ledger)
    if reason != "optimal":
        bound = max(bound, program.simple_bound(ledger.pricer))
    return bound, reason
