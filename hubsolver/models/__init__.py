"""The cost models. Whatever differs between them is in a `core.model.Model` and its `Evaluator`."""

from hubsolver.core.model import MODELS, OWN_EVALUATORS
from hubsolver.models.classic.evaluator import CENTER, MEDIAN
from hubsolver.models.decentralized.evaluator import CRISP, FUZZY
from hubsolver.models.own import OwnEvaluator

MODELS.update({model.name: model for model in (FUZZY, CRISP, MEDIAN, CENTER)})
OWN_EVALUATORS["multiple"] = OwnEvaluator
