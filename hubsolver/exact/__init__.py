"""Proofs of optimality: enumeration where the hub sets are few, else an integer program."""

from hubsolver.errors import InputError
from hubsolver.exact import enumeration, program
from hubsolver.ledger import Ledger
from hubsolver.problem import Problem

# Enumeration is chosen up to these estimated seconds. The median's program is nearly integral and
# soon the quicker way; the decentralized models' is not, and center has none.
_ENUMERATE_UP_TO = {"median": 20, "fuzzy": 600, "crisp": 600, "center": 3600}


def _enumerates(problem: Problem) -> bool:
    return enumeration.estimated_seconds(problem) <= _ENUMERATE_UP_TO[problem.model]


def check_fits(problem: Problem) -> None:
    """Raises InputError, with the size, for a problem that is beyond both methods."""
    if _enumerates(problem):
        return
    size = f"{enumeration.count(problem):.2g} hub sets to enumerate"
    if problem.model != "center":
        routes = program.estimated_routes(problem)
        if routes <= program.MAX_ROUTES:
            return
        size += (
            f", and an integer program of about {routes:,.0f} routes, or "
            f"{routes * program.BYTES_A_ROUTE / 2**30:,.0f} GB (the limit is "
            f"{program.MAX_ROUTES:,} routes)"
        )
    raise InputError(f"{problem.instance.source}: too large for exact: {size}. Use memetic")


def prove(ledger: Ledger, reason: str) -> tuple[float, str]:
    """Improves on the ledger's best or proves it. Gives a lower bound and why the work stopped.

    `reason` is why the search for a start stopped.
    """
    problem = ledger.pricer.problem
    bound = 0.0
    if reason not in ("time", "interrupted", "evaluations"):
        bound, reason = (enumeration if _enumerates(problem) else program).prove(ledger)
    if reason != "optimal":
        bound = max(bound, program.simple_bound(ledger.pricer))
    return bound, reason
