"""The cost models. Whatever differs between them is behind `base.Model` and `base.Pricer`."""

from hubsolver.models.base import Model
from hubsolver.models.classic import CENTER, MEDIAN
from hubsolver.models.decentralized import CRISP, FUZZY

MODELS: dict[str, Model] = {model.name: model for model in (FUZZY, CRISP, MEDIAN, CENTER)}
