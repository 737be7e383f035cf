"""The cost models. Whatever differs between them is behind `base.Model` and `base.Pricer`."""

from hubsolver.models.classic.pricer import CENTER, MEDIAN
from hubsolver.models.decentralized.pricer import CRISP, FUZZY
from hubsolver.models.pricer import Model

MODELS: dict[str, Model] = {model.name: model for model in (FUZZY, CRISP, MEDIAN, CENTER)}
