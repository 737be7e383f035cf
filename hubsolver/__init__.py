"""Hub networks: read an instance, state a problem, then solve it or evaluate a network.

>>> import hubsolver
>>> problem = hubsolver.Problem(hubsolver.generate(30, seed=1), model="fuzzy", p=4)
>>> result = hubsolver.solve(problem)
>>> hubsolver.evaluate(problem, result.hubs).cost == result.cost
True

The names below are the public interface; the modules behind them are not.
"""

from hubsolver.errors import InputError
from hubsolver.evaluation import evaluate
from hubsolver.generator import generate
from hubsolver.instance import Instance
from hubsolver.network import Network
from hubsolver.problem import Problem, Transport
from hubsolver.readers import read
from hubsolver.settings import Settings
from hubsolver.solving import Result, solve
from hubsolver.state import Progress

__all__ = [
    "InputError",
    "Instance",
    "Network",
    "Problem",
    "Progress",
    "Result",
    "Settings",
    "Transport",
    "evaluate",
    "generate",
    "read",
    "solve",
]
