"""Hub networks: read an instance, state a problem, then solve it or evaluate a network.

>>> import hubsolver
>>> problem = hubsolver.Problem(hubsolver.generate(30, seed=1), model="fuzzy", p=4)
>>> result = hubsolver.solve(problem)
>>> hubsolver.evaluate(problem, result.hubs).cost == result.cost
True

The names below are the public interface; the modules behind them are not.
"""

from hubsolver.core.errors import InputError
from hubsolver.core.generator import generate
from hubsolver.core.instance import Instance
from hubsolver.core.network import Network
from hubsolver.core.problem import Problem
from hubsolver.core.transport import Transport
from hubsolver.evaluation import evaluate
from hubsolver.models.state import Progress
from hubsolver.reading import read
from hubsolver.search.settings import Settings
from hubsolver.search.user import Search
from hubsolver.solving import Result, solve

__all__ = [
    "InputError",
    "Instance",
    "Network",
    "Problem",
    "Progress",
    "Result",
    "Search",
    "Settings",
    "Transport",
    "evaluate",
    "generate",
    "read",
    "solve",
]
