"""The cost models. Whatever differs between them is in a `core.model.Model` and its `Pricer`."""

from hubsolver.core.model import register
from hubsolver.models.classic.pricer import CENTER, MEDIAN
from hubsolver.models.decentralized.pricer import CRISP, FUZZY

register(FUZZY)
register(CRISP)
register(MEDIAN)
register(CENTER)
