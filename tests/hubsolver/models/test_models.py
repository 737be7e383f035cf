import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hubsolver import InputError, Instance, Problem, Transport, evaluate, generate, read
from hubsolver.core.generator import demand_draw
from hubsolver.solving import evaluator_of
from tests import plain
from tests.hubsolver.strategies import problems, some_hubs
from tests.processes import rows


def test_every_worked_cost_is_matched(data):
    instance, worked = read(data / "worked/ten.json"), rows(data / "worked/costs.csv")
    assert worked
    for row in worked:
        problem = Problem(instance, model=row["model"], existing=row["existing"].split())
        assert evaluate(problem, row["hubs"].split()).cost == pytest.approx(
            float(row["cost"]), rel=1e-6
        )


@pytest.mark.parametrize(("model", "expected"), [("fuzzy", 29.7781), ("crisp", 15.8712)])
def test_one_pair_costs_what_the_hand_calculation_gives(model, expected):
    distance = np.full((4, 4), 5000.0) * (1 - np.eye(4))
    distance[0, 3], distance[0, 1], distance[1, 2], distance[2, 3] = 900, 150, 800, 100
    flow = np.zeros((4, 4))
    flow[0, 3] = 1
    network = evaluate(Problem(Instance(list("ikmj"), distance, flow), model=model), ["k", "m"])
    route = network.routes().query("flow > 0").iloc[0]
    assert network.cost == pytest.approx(expected, abs=5e-5)
    assert (route.first_hub, route.last_hub) == ("k", "m")


@settings(max_examples=150)
@given(problems(), st.integers(0, 99))
def test_kernels_agree_with_the_plain_model(problem, seed):
    hubs = some_hubs(problem, seed)
    expected, network = plain.cost(problem, hubs), evaluate(problem, problem.instance.names(hubs))
    assert network.cost == pytest.approx(expected, rel=1e-11)
    assert network.cost == pytest.approx(network.direct + network.via_hubs + network.fixed)
    evaluator = evaluator_of(problem)
    tolerance = evaluator.tolerance
    if np.abs(problem.instance.time_sensitivity).max() <= 2:  # Only steep curves may need more.
        assert tolerance <= 2.1e-6 * (network.all_direct or 0)
    assert evaluator.cost(hubs) == pytest.approx(expected, rel=1e-11, abs=tolerance)


@settings(max_examples=150)
@given(problems(), st.integers(0, 99))
def test_incremental_costs_equal_fresh_ones(problem, seed):
    evaluator, hubs = evaluator_of(problem), some_hubs(problem, seed)
    nodes = sorted(set(problem.candidates) - set(hubs))[:3]
    incremental = [*(evaluator.neighbours(hubs, nodes) if nodes else ()), evaluator.closings(hubs)]
    for node, costs in zip([*nodes, None], incremental, strict=True):
        moved = [tuple(sorted({*hubs, node} - {closed, None})) for closed in (*hubs, None)]
        fresh = [evaluator.cost(each) for each in (moved[:-1] if node is None else moved)]
        assert costs == pytest.approx(fresh, rel=1e-8)


@settings(max_examples=40)
@given(problems(most=12, models=("fuzzy", "crisp", "median")), st.integers(0, 99))
def test_routes_add_up_to_the_network(problem, seed):
    network = evaluate(problem, problem.instance.names(some_hubs(problem, seed)))
    routes = network.routes()
    assert routes.cost.sum() + network.fixed == pytest.approx(network.cost)
    for hub, throughput in network.throughput().items():
        through = routes[(routes.first_hub == hub) | (routes.last_hub == hub)]
        assert throughput == pytest.approx((through.flow * through.share).sum())


def test_limits_that_leave_no_hub_route_are_warned_of():
    instance = generate(10)
    assert not Problem(instance).warnings
    assert (
        "100% of it must go direct"
        in Problem(instance, transport=Transport(direct_below=9000)).warnings[0]
    )


def test_the_generator_depends_on_size_and_seed_alone():
    assert generate(12, 3).digest == generate(12, 3).digest != generate(12, 4).digest


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": 11}, "from 1 to 10"),
        ({"p": 0}, "from 1 to 10"),
        ({"p": 9, "existing": [1, 2]}, "from 0 to 8"),
        ({"p": "free", "model": "center"}, "needs fixed costs"),
        ({"model": "fuzy"}, "did you mean 'fuzzy'"),
        ({"alpha": 1.5}, "alpha must be 0 to 1"),
        ({"chi": float("nan"), "model": "median"}, "chi must be"),
        ({"existing": ["11"]}, "no node is named '11'"),
    ],
)
def test_an_impossible_problem_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Problem(generate(10), **options)


def test_a_demand_draw_scales_each_flow_by_both_its_ends():
    instance = generate(400)
    ratio = demand_draw(instance, 0.2, 3).flow[:3] / np.where(
        instance.flow[:3], instance.flow[:3], 1
    )
    factors = ratio[0] / np.sqrt(ratio[0, 1] * ratio[0, 2] / ratio[1, 2])
    assert ratio[1, 2:] == pytest.approx(factors[1] * factors[2:])
    assert 0.8 < factors[1:].min() < factors.max() < 1.2
    assert factors[1:].std() == pytest.approx(0.2 / 6**0.5, rel=0.1)
