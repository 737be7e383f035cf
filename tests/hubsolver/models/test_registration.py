"""A model that is written outside the package."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from hubsolver import InputError, Network, Problem, Settings, evaluate, generate, solve
from hubsolver.core.model import MODELS, Model, register
from hubsolver.core.notes import Subject
from hubsolver.models.evaluator import Evaluator


class NearestHubEvaluator(Evaluator):
    """Each node's flow travels to its nearest hub, and no further."""

    def network(self, solution):
        instance = self.problem.instance
        hubs = np.array(sorted([*self.problem.frozen, *solution.hubs]))
        nearest = hubs[instance.distance[:, hubs].argmin(axis=1)]
        via = np.broadcast_to(nearest[:, None], (2, instance.n, instance.n))
        unit_cost = np.take_along_axis(instance.distance, via[0], axis=1)
        cost = float((instance.flow * unit_cost).sum())
        routes = via, np.ones_like(unit_cost), unit_cost
        return Network(self.problem, instance.names(hubs), cost, 0.0, cost, 0.0, None, *routes)


@pytest.fixture(autouse=True)
def toy():
    register(Model("toy", {"multiple": NearestHubEvaluator}, {Subject.FLOWS}))
    yield
    del MODELS["toy"]


@pytest.mark.parametrize("settings", [Settings(), Settings(method="ga", iterations=500)])
def test_it_is_solved(settings):
    instance = generate(9, seed=2)
    sent = instance.flow.sum(axis=1)
    least = min(sent @ instance.distance[:, hubs].min(axis=1) for hubs in combinations(range(9), 3))
    problem = Problem(instance, model="toy", p=3)
    result = solve(problem, settings)
    assert result.cost == pytest.approx(least)
    assert evaluate(problem, result.hubs).cost == result.cost


def test_what_it_cannot_do_is_refused_by_name():
    with pytest.raises(InputError, match="single allocation does not apply under toy"):
        Problem(generate(9), model="toy", p=3, allocation="single")
    with pytest.raises(InputError, match="toy has no bound"):
        solve(Problem(generate(9), model="toy", p=3), Settings(method="exact"))


def test_what_it_does_not_read_gets_a_warning():
    instance = replace(generate(9), capacity=np.full(9, 1e9), handling_cost=np.ones(9))
    problem = Problem(instance, model="toy", p=3, alpha=0.7)
    unread = {Subject.CAPACITIES, Subject.HANDLING_COSTS, Subject.DISCOUNTS}
    assert {warning.subject for warning in problem.warnings} == unread
