"""The cost models. Whatever differs between them is in a `core.model.Model` and its `Evaluator`."""

from hubsolver.core.model import register
from hubsolver.models.classic.evaluator import CENTER, MEDIAN
from hubsolver.models.decentralized.evaluator import CRISP, FUZZY

register(FUZZY)
register(CRISP)
register(MEDIAN)
register(CENTER)
