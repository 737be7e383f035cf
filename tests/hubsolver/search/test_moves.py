"""A solver's own moves, counts, allocations and parameters."""

import enum
import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hubsolver import InputError, Problem, Settings, generate, solve
from hubsolver.search.settings import with_checked_parameters
from tests import plain

MODELS = [(m, "multiple") for m in ("fuzzy", "crisp", "median", "center")]
MODELS += [("median", "single"), ("center", "single")]


@settings(max_examples=60, deadline=None)
@given(st.sampled_from(MODELS), st.integers(0, 99), st.booleans(), st.booleans(), st.booleans())
def test_swaps_equal_cost(kind, seed, has_existing, has_cover, has_handling):
    instance = generate(11, seed)
    if has_handling:
        instance = replace(instance, handling_cost=np.linspace(0, 4, 11))
    options = {"existing": ["2"] if has_existing else [], "cover": 1100 if has_cover else None}
    problem = Problem(instance, model=kind[0], allocation=kind[1], p=3, **options)
    seen = []

    def compare(search):
        *hubs, site = search.rng.choice(search.sites, 4, replace=False).tolist()
        swapped = [[site if hub == closed else hub for hub in hubs] for closed in hubs]
        seen.extend([search.swaps(hubs, site), [search.cost(each) for each in swapped]])
        search.improve(hubs)

    try:
        solve(problem, Settings(solver=compare), seed=seed)
    except (InputError, RuntimeError):
        assert has_cover
    assert not seen or seen[0] == pytest.approx(seen[1], rel=1e-6)
    assert seen or has_cover


def test_swaps_and_counts_spend_the_cap_and_the_best_swap_is_kept():
    seen = []

    def mine(search):
        seen.append(search.swaps([0, 1, 2], 5).min())
        search.count(10)
        seen.append(search.remaining)
        search.count(100)
        seen.append("not ended")

    result = solve(Problem(generate(9), p=3), Settings(solver=mine, max_evaluations=20))
    assert seen == [pytest.approx(result.cost), (7, None)]
    assert (result.evaluations, result.stop_reason) == (20, "evaluations")


def allocating(allocation, capacity=None):
    def mine(search):
        search.cost([0, 1], allocation=allocation)
        return [0, 1]

    instance = replace(generate(8), capacity=capacity)
    return solve(Problem(instance, model="median", allocation="single", p=2), Settings(solver=mine))


def test_a_given_allocation_is_the_answer_and_is_never_improved():
    poor = [0, 1, 0, 1, 0, 1, 0, 1]
    result = allocating(poor)
    problem = result.network.problem
    assert list(result.network.allocation.values()) == [str(hub + 1) for hub in poor]
    assert result.cost == pytest.approx(plain.allocated_cost(problem, poor))
    ours = solve(problem, Settings(solver=lambda search: [0, 1]))
    assert ours.cost < result.cost
    assert (result.is_allocation_given, ours.is_allocation_given) == (True, False)


@pytest.mark.parametrize(
    ("allocation", "message"),
    [
        ([0, 1], "a sequence of 8 indices"),
        ([0, 1, 2, 0, 0, 0, 0, 0], "node 2 is allocated to 2, which is not an open hub"),
        ([1, 1, 0, 0, 0, 0, 0, 0], "must be allocated to itself"),
        ([0, 1, 0, 0, 0, 0, 0, 0], "none of its allocations is allowed.*a capacity of 200"),
    ],
)
def test_a_faulty_allocation_is_refused(allocation, message):
    with pytest.raises(RuntimeError, match=message):
        allocating(allocation, capacity=np.full(8, 200.0))


def test_an_answer_counts_as_it_stood_at_the_limit():
    problem = Problem(generate(9), p=2)
    best = problem.instance.indices(solve(problem).hubs)
    poor = [site for site in range(9) if site not in best][:2]

    def late(search):
        search.cost(poor)
        time.sleep(0.3)
        return best

    result = solve(problem, Settings(solver=late, time_limit=0.05))
    assert (problem.instance.indices(result.hubs), result.stop_reason) == (poor, "overrun")


class Side(enum.Enum):
    FRONT = "front"
    BACK = "back"


def typed(
    search,
    side: Side = Side.FRONT,
    way=Side.FRONT,
    scores: tuple[float, ...] = (),
    shares=(0.5, 0.5),
    plan={"first": 0.1},  # noqa: B006
    tries=100,
    reverse=None,
    skip: int | None = 1,
    offset="auto",
    label: str = "",
    file: Path | None = None,
):
    HANDED.update(locals())
    return [0, 1]


HANDED = {}


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("side", "back", Side.BACK),
        ("side", Side.BACK, Side.BACK),
        ("way", "BACK", Side.BACK),
        ("scores", ["9.50", "1e-3", 2], (9.5, 0.001, 2.0)),
        ("shares", ["0.10", 0.9], (0.1, 0.9)),
        ("plan", {"first": "0.70"}, {"first": 0.7}),
        ("tries", "1e3", 1000),
        ("tries", "1_000", 1000),
        ("tries", "inf", math.inf),
        ("reverse", "None", None),
        ("reverse", "FALSE", False),
        ("skip", "none", None),
        ("offset", 3, 3),
        ("offset", "none", "none"),
        ("label", "0.10", "0.10"),
        ("label", "None", "None"),
        ("file", "a.txt", Path("a.txt")),
    ],
)
def test_a_parameter_arrives_with_its_type(name, value, expected):
    stored = with_checked_parameters(Settings(solver=typed, parameters={name: value}))
    solve(Problem(generate(5), p=2), stored)
    assert repr(HANDED[name]) == repr(expected)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("side", "left", "'front' or 'back'"),
        ("shares", 0.2, r"\[\[a, b\]\]"),
        ("plan", {"first": [0.1, 0.7]}, "not swept"),
        ("reverse", "no", "write true, false or null"),
    ],
)
def test_a_parameter_that_could_be_misread_is_refused(name, value, message):
    with pytest.raises(InputError, match=message):
        with_checked_parameters(Settings(solver=typed, parameters={name: value}))
