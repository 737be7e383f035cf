from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hubsolver import InputError, Problem, evaluate, generate, read
from hubsolver.compute.mixes import cheapest_mixes
from hubsolver.core.fleet_plan import cost_without_hubs
from tests import plain
from tests.hubsolver.strategies import problems, some_hubs
from tests.processes import ROOT

VEHICLES = [
    {"name": "van", "capacity": 7.5, "per_km": 0.9},
    {"name": "trailer", "capacity": 25, "per_km": 1.7, "per_trip": 400},
]


@settings(max_examples=60)
@given(problems(most=7), st.integers(0, 99), st.booleans())
def test_the_fleet_cost_is_the_plain_one(problem, seed, single):
    dispatches = problem.instance.flow.sum() / 150 or 1
    problem = replace(problem, fleet={"dispatches": dispatches, "vehicles": VEHICLES})
    if single and not problem.decentralized:
        problem = replace(problem, allocation="single")
    network = evaluate(problem, problem.instance.names(some_hubs(problem, seed)))
    assert network.fleet_cost == pytest.approx(
        plain.fleet_cost(network.routes(), problem, network.hubs)
    )
    assert sum(use.cost for use in network.fleet_plan.uses()) == pytest.approx(
        network.fleet_plan.total
    )


@settings(max_examples=200)
@given(
    st.lists(st.sampled_from([2, 2.5, 3, 10 / 3, 6, 7.3, 9]), min_size=1, max_size=4),
    st.integers(0, 9999),
)
def test_the_mix_is_the_cheapest(capacities, seed):
    rng = np.random.default_rng(seed)
    # With ties in the cost per ton, near ties, and vehicles that cost nothing.
    costs = np.multiply(capacities, rng.choice([0, 1, 1, 1, 1.01, 1.1, 2], (4, len(capacities))))
    loads = np.array([rng.uniform(0, 25), rng.integers(1, 25), 3 * capacities[0], 1e-30])
    counts, _ = cheapest_mixes(loads, capacities, costs)
    assert (counts @ capacities >= loads * (1 - 2e-9)).all()
    least = [
        plain.cheapest_mix(load, capacities, own) for load, own in zip(loads, costs, strict=True)
    ]
    assert (counts * costs).sum(axis=1) == pytest.approx(least)


def test_a_capacity_with_endless_decimals_is_not_rounded_below_a_load():
    counts, _ = cheapest_mixes(np.array([20.0]), [2, 10 / 3], np.array([[2.2, 3.4]]))
    assert counts.tolist() == [[0, 6]]


def test_a_vast_load_is_mostly_the_most_economical_vehicle():
    loads = np.array([25e6 + 7, 25e7 + 24])
    counts, _ = cheapest_mixes(loads, [8, 25], np.array([[1, 1.7]] * 2))
    assert counts.tolist() == [[1, 1e6], [0, 1e7 + 1]]


TUNED = {"alpha": 0.35, "chi": 0.76, "gamma": 0.52}
SIX = ["Manaus", "Curitiba", "São Luís", "Aracaju", "Uberlândia", "Juiz de Fora"]


@pytest.mark.parametrize(
    ("is_brazil", "hubs", "factors", "cost"),
    [
        (False, [], {}, 1_036_078.19),
        (False, [5, 12, 14, 19, 20], {}, 955_503.81),
        (False, [5, 12, 14, 19, 20], TUNED, 851_755.20),
        (False, [6, 18, 22, 26, 28], TUNED, 716_296.70),
        (True, [], {}, 364_989_965.37),
        (True, ["São Paulo", "Recife"], {}, 306_649_048.93),
        (True, SIX, {}, 196_403_977.70),
    ],
)
def test_the_worked_costs_under_fuzzy(is_brazil, hubs, factors, cost):
    instance = read(ROOT / "examples/brazil") if is_brazil else generate(30)
    vehicles = [
        {"name": "rigid", "capacity": 8, "per_km": 1.0},
        {"name": "trailer", "capacity": 25, "per_km": 1.7},
    ]
    fleet = {"dispatches": 250 if is_brazil else 1, "vehicles": vehicles}
    network = evaluate(Problem(instance, fleet=fleet, **factors), hubs)
    assert network.fleet_cost == pytest.approx(cost, abs=0.005)
    links = list(network.fleet_plan.rows())
    assert sum(link["cost"] for link in links) + network.fixed == pytest.approx(cost)
    if not hubs:
        assert {link["kind"] for link in links} == {"direct"}
        median = Problem(instance, model="median", fleet=fleet)
        assert cost_without_hubs(median) == network.fleet_cost


def test_the_known_cost_of_the_example():
    options = {
        "model": "median",
        "allocation": "single",
        "fleet": ROOT / "examples/brazil-fleet.yaml",
    }
    problem = Problem(read(ROOT / "examples/brazil"), **options)
    hubs = ["São Paulo", "Rio de Janeiro", "Manaus", "Goiânia", "Teresina", "Aracaju"]
    assert evaluate(problem, hubs).fleet_cost == pytest.approx(65_400_270.39, abs=0.005)
    assert any("made up" in note for note in problem.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vehicles: [{name: a, capacity: 1, per_km: 1}]", "dispatches: is required"),
        (
            "{dispatches: 1, vehicles: [{name: a, capacity: 0, per_km: 1}]}",
            "0.capacity: should be greater",
        ),
        ("{dispatches: 1, vehicles: [{name: a, capacity: 1, perkm: 1}]}", "did you mean 'per_km'"),
        (
            "{dispatches: 1, vehicles: [&a {name: a, capacity: 1, per_km: 1}, *a]}",
            "'a' is given twice",
        ),
        ("{format: 2}", "upgrade hubsweep"),
        ("", "expected keys"),
    ],
)
def test_a_bad_fleet_is_refused_with_its_place(tmp_path, text, message):
    (tmp_path / "f.yaml").write_text(text)
    with pytest.raises(InputError, match=f"f.yaml: .*{message}"):
        Problem(generate(5), fleet=tmp_path / "f.yaml")
