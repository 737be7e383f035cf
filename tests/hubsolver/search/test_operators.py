"""The genetic operators that are settings."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise, product
from random import Random

import pytest

from hubsolver import InputError, Problem, Settings, generate, solve
from hubsolver.core.errors import UserCodeError
from hubsolver.search.operators import Breeder
from hubsolver.search.settings import OPERATORS

FREE = Problem(generate(20), p="free")


def offspring(problem, parents, count=4000, **changes):
    settings = Settings(**{"method": "ga", "crossover": 0, "mutation": 0} | changes)
    return Breeder(problem, settings, Random(0)).offspring(parents, {}, count)


def test_the_defaults_are_no_part_of_a_stored_key():
    named = Settings(selection="rank", crossover_operator="one_point", mutation_operator="random")
    assert named.search == Settings().search
    assert not {*OPERATORS, "tournament_size"} & named.search.keys()


@pytest.mark.parametrize(
    ("changes", "shares"),
    [
        ({}, [4 / 10, 3 / 10, 2 / 10, 1 / 10]),
        ({"selection": "tournament"}, [7 / 16, 5 / 16, 3 / 16, 1 / 16]),
        ({"selection": "tournament", "tournament_size": 3}, [37 / 64, 19 / 64, 7 / 64, 1 / 64]),
    ],
)
def test_parents_are_drawn_with_the_chances_of_their_selection(changes, shares):
    parents = [(0,), (1,), (2,), (3,)]
    counts = Counter(offspring(FREE, parents, 20_000, **changes))
    assert [counts[each] / 20_000 for each in parents] == pytest.approx(shares, abs=0.012)


@pytest.mark.parametrize(
    ("name", "cuts"), [("one_point", {1}), ("two_point", {2}), ("uniform", set(range(6, 13)))]
)
def test_a_crossover_deals_out_the_parents_bits_at_so_many_cuts(name, cuts):
    everything = tuple(range(20))
    children = offspring(FREE, [(), everything], 400, crossover=1, crossover_operator=name)
    pairs = [pair for pair in zip(children[::2], children[1::2], strict=True) if len({*pair}) > 1]
    assert all(tuple(sorted(a + b)) == everything for a, b in pairs)
    found = {sum((i in a) != (j in a) for i, j in pairwise(everything)) for a, _ in pairs}
    assert found >= cuts if name == "uniform" else found == cuts


def test_a_nearby_hub_moves_to_one_of_the_eight_nearest_closed_candidates():
    instance = generate(30)
    problem = Problem(replace(instance, candidates=instance.nodes[:25]), p=2, existing=["9"])
    children = offspring(problem, [(0, 1)], mutation=1, mutation_operator="nearby")
    for moved, kept in ((0, 1), (1, 0)):
        closed = sorted({*range(2, 25)} - {8}, key=instance.distance[moved].__getitem__)
        assert {hub for own in children if kept in own for hub in own} == {kept, *closed[:8]}


@pytest.mark.parametrize("choices", list(product(*OPERATORS.values())))
def test_every_choice_of_operators_solves_a_small_problem(choices):
    problem = Problem(generate(12), p=3, existing=["1"])
    settings = Settings(method="ga", iterations=400, mutation=0.8)
    chosen = Settings(**dict(settings) | dict(zip(OPERATORS, choices, strict=True)))
    assert solve(problem, chosen).hubs == solve(problem, Settings(method="exact")).hubs


def test_own_operators_get_their_parameters_and_their_hubs_are_repaired():
    seen = set()

    def selection(rng, costs, pressure=1):
        seen.add(("selection", pressure, costs.tolist() == sorted(costs)))
        return rng.integers(len(costs))

    def crossover(problem, rng, mother, father):
        seen.add(("crossover", len(mother), len(father)))
        return mother + father, []

    def mutation(problem, rng, hubs, step=1):
        seen.add(("mutation", step, len(hubs), 0 in hubs))
        return [0, *((hub + step) % problem.instance.n for hub in hubs)]

    own = {"selection": selection, "crossover_operator": crossover, "mutation_operator": mutation}
    settings = Settings(method="ga", parameters={"pressure": "3", "step": 2}, **own)
    problem = Problem(generate(20), p=3, existing=["1"])
    first, again = (solve(problem, settings, seed=5) for _ in range(2))
    assert (first.hubs, first.evaluations) == (again.hubs, again.evaluations)
    assert seen == {("selection", 3, True), ("crossover", 3, 3), ("mutation", 2, 3, False)}
    with pytest.raises(InputError, match="no parameter 'steps'; did you mean 'step'"):
        solve(problem, Settings(parameters={"steps": 2}, **own))


@pytest.mark.parametrize(
    ("role", "function", "cause"),
    [
        ("selection", lambda rng, costs: len(costs), "must return an index below"),
        ("selection", lambda rng, costs: 1 / 0, "ZeroDivisionError"),
        ("crossover_operator", lambda problem, rng, a, b: a, "must return two lists"),
        ("mutation_operator", lambda problem, rng, hubs: [99], "indices from 0 to 19"),
        ("mutation_operator", lambda problem, rng, hubs: None, "not None"),
    ],
)
def test_a_faulty_operator_is_named(role, function, cause):
    with pytest.raises(UserCodeError, match=f"^{role} <lambda>: .*{cause}"):
        solve(Problem(generate(20), p=3), Settings(method="ga", **{role: function}))


def test_a_wrong_name_or_signature_is_refused():
    with pytest.raises(InputError, match="did you mean 'tournament'"):
        Settings(selection="turnament")
    with pytest.raises(InputError, match=r"must take \(problem, rng, hubs\) first"):
        solve(FREE, Settings(mutation_operator=lambda hubs: hubs))
    assert "the selection is rank" in Settings(tournament_size=5).warnings[0]
