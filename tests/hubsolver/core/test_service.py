import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from hubsolver import Instance, Problem, evaluate, generate
from hubsolver.core.delivery import Standards
from hubsolver.core.generator import demand_draw
from hubsolver.core.service import Places, cost_with_flows
from tests import plain
from tests.hubsolver.strategies import problems, some_hubs


@settings(max_examples=60)
@given(problems(most=12), st.integers(0, 99), st.booleans())
def test_service_figures_agree_with_the_table_of_routes(problem, seed, single):
    if single and not problem.decentralized:
        options = problem.options | {"transport": None, "allocation": "single"}
        problem = Problem(problem.instance, **options)
    instance = problem.instance
    network = evaluate(problem, instance.names(some_hubs(problem, seed)))
    routes, places = network.routes(), Places(network, Standards(within_km=500))
    assume(routes.flow.any())
    expected = plain.service(routes, instance, network.hubs, within_km=500)
    service = vars(places.service())
    assert {name: service[name] for name in expected} == pytest.approx(expected)
    by_origin = routes.groupby("origin", observed=False)
    own = by_origin.unit_cost.max() if problem.model == "center" else by_origin.cost.sum()
    assert places.cost == pytest.approx(own.to_numpy())
    if problem.allocation == "multiple":
        draw = Problem(
            demand_draw(instance, 0.5, seed), **problem.options | {"transport": problem.transport}
        )
        assert cost_with_flows(network, draw.instance.flow) == pytest.approx(
            plain.cost(draw, some_hubs(problem, seed))
        )


def test_a_network_without_hubs_or_without_flows_has_figures_too():
    instance = generate(6)
    none = Places(evaluate(Problem(instance))).service()
    assert (none.direct, none.mean_km, none.share_within) == (1, None, 0)
    points = Instance(instance.nodes, instance.distance, np.zeros((6, 6)))
    places = Places(evaluate(Problem(points, model="center"), ["1"]))
    assert (places.service().one_hub, len(places.routes(2, 30))) == (1, 5)
    assert places.service().worst_km == instance.distance[:, 0].max()
