"""Every claim of an answer, against brute force; and answers that once were false."""

import re
from dataclasses import replace
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from hubsolver import InputError, Instance, Problem, Transport, evaluate, generate, read, solve
from hubsolver.core.generator import demand_draw
from sweep.planning import claims
from sweep.planning.question import Extension
from sweep.planning.regret import Regrets
from sweep.report.planning.sentences import sentence
from sweep.report.planning.tables import by_hub_count
from tests import plain
from tests.here import questions, said
from tests.processes import ROOT, hubsweep
from tests.stores import client_of, runs

CASES = ROOT / "tests/cases"
FLEET = ROOT / "examples/brazil-fleet.yaml"
N = 5
LIMITS = {"transport": {"direct_below": 400, "max_access": 1000}}
FREELY = {"transport": Transport(direct_below=0, max_access=np.inf)}
SEEDS = [1, 2, 3]
KINDS = ["fuzzy", "crisp", "median", "center", "median single", "center single"]


@st.composite
def lines(draw, kind):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    model, _, single = kind.partition(" ")
    distance = rng.uniform(100, 1300, (N, N)).round(draw(st.sampled_from([0, -2])))
    np.fill_diagonal(distance, 0)
    flow = rng.integers(0, 60, (N, N))
    instance = Instance(
        nodes=list("ABCDE"),
        distance=distance,
        flow=flow,
        fixed_cost=rng.uniform(0, 1, N) * draw(st.sampled_from([0, 2000, 90_000])),
        capacity=flow.sum() * rng.uniform(0.4, 1.1, N) if single and draw(st.booleans()) else None,
    )
    line = {"file": instance, "model": model, "allocation": single or "multiple", "alpha": 0.3}
    line |= LIMITS if model in ("fuzzy", "crisp") else {}
    line["p"] = draw(st.sampled_from([[2], [1, 2], [2, 3], [2, 3, 4, 5]]))
    if draw(st.booleans()):
        line |= {"demand_spread": 0.5, "demand_seed": SEEDS}
    if draw(st.booleans()):
        line["baseline"] = rng.permutation(instance.nodes)[: rng.integers(2, 4)].tolist()
    if draw(st.booleans()):
        line["fleet"] = str(FLEET)
        line["file"] = replace(instance, flow=flow * draw(st.sampled_from([1, 200])), capacity=None)
    if draw(st.booleans()):
        line["cover"] = draw(st.sampled_from([700, 900, 1100]))
    return line


class Truth:
    """Costs by hub names, in a draw or (None) at the demand as given. Infinite over capacity."""

    def __init__(self, line, question):
        self.line = line
        self.cost = cache(self._cost)
        self.has_fleet = "fleet" in line
        # Without draws, a fleet only chooses among the networks that are best in the model.
        is_chosen = self.has_fleet and "demand_seed" not in line
        self.found = {len(each.hubs): [each.hubs] for each in question.scenarios if is_chosen}

    def problem(self, seed=None, covered=True, limited=True, **more):
        instance = self.line["file"]
        instance = instance if seed is None else demand_draw(instance, 0.5, seed)
        instance = instance if limited else replace(instance, capacity=None)
        options = {name: self.line[name] for name in ("model", "allocation", "alpha")}
        if "transport" in self.line:
            options["transport"] = Transport(**self.line["transport"])
        cover = self.line.get("cover") if covered else None
        return Problem(instance, p=1, cover=cover, **options, **more)

    def model_cost(self, hubs, seed=None, covered=True, limited=True):
        problem = self.problem(seed, covered, limited)
        new = problem.instance.indices(hubs)
        if not problem.allocates:
            return plain.cost(problem, new) if plain.covers(problem, [new] * N) else np.inf
        allocations = product(*([node] if node in new else new for node in range(N)))
        return min(plain.allocated_cost(problem, hub) for hub in allocations)

    def _cost(self, hubs, seed=None, covered=True, limited=True):
        if not self.has_fleet:
            return self.model_cost(hubs, seed, covered, limited)
        problem = self.problem(seed, covered, limited, fleet=self.line["fleet"])
        if not hubs:
            problem = replace(problem, model="fuzzy", allocation="multiple", cover=None, **FREELY)
        elif self.model_cost(hubs, seed, covered, limited) == np.inf:
            return np.inf
        return plain.fleet_cost(evaluate(problem, hubs).routes(), problem, hubs)

    def today(self, hubs):
        """Whether they cover and whether they hold the flow, the latter first."""
        ways = ((covered, limited) for limited in (True, False) for covered in (True, False))
        return next(way for way in ways if self.model_cost(hubs, None, *way) < np.inf)

    def least(self, size, seed=None):
        hub_sets = self.found.get(size) or combinations("ABCDE", size)
        return min(self.cost(hubs, seed) for hubs in hub_sets)

    def regrets(self, hubs, sizes=None):
        """Against the best of these sizes, or else of its own."""
        regrets = []
        for seed in SEEDS:
            own = self.cost(hubs, seed)
            best = min(own, *(self.least(size, seed) for size in sizes or [len(hubs)]))
            regrets += [100 * (own / best - 1)] if best < np.inf else []
        return regrets


def near(value):
    return pytest.approx(value, rel=1e-6, abs=1e-6)


def check(claim, question, truth):
    hubs = advised = question.advised.hubs
    size = len(question.best.hubs)
    today = question.baseline and question.baseline.hubs
    least = {p: truth.least(p) for p in truth.line["p"]}
    covers, holds = truth.today(today) if today else (True, True)
    before = today and truth.cost(today, None, covers, holds)
    sizes = None if question.advised is question.best else truth.line["p"]

    def is_unserved(seed):
        rivals = (truth.least(each, seed) for each in sizes or [size])
        return min(truth.cost(hubs, seed), *rivals) == np.inf

    match claim:
        case claims.Cheapest():
            assert claim.hubs == advised
            assert least[size] == near(min(least[p] for p in claim.tried))
            assert (truth.cost(hubs) != near(least[size])) == claim.by_regret
        case claims.Instead():
            assert claim.hubs == advised == (today if claim.is_today else ())
            rival = least[size] if claim.is_cheapest else truth.cost(question.best.hubs)
            assert truth.cost(advised) <= rival * (1 + 1e-6)
        case claims.NextBest():
            assert (claim.size, claim.cost) == (size, near(truth.cost(question.best.hubs)))
            assert least[size] == near(min(least.values()))
        case claims.Saving(cost, against, other):
            assert cost == near(truth.cost(hubs))
            if against == "direct":
                assert other == near(truth.cost((), None, False))
            elif against:
                assert other == near(before if against == "today" else least[against])
        case claims.Steps():
            if covers and holds:
                assert truth.cost(hubs) < before
            assert ({*claim.keep, *claim.close}, {*claim.keep, *claim.open}) == (
                {*today},
                {*advised},
            )
        case claims.Delivery(hours, _):
            if truth.line["allocation"] == "multiple" and advised:
                expected = plain.delivery_hours(evaluate(truth.problem(), advised), 24, 0)
                assert hours.mean.likely == near(expected["mean"]["likely"])
        case claims.CannotCover(fewer_than):
            assert truth.least(fewer_than - 1) == np.inf
        case claims.Overload(_, load, capacity):
            assert not holds
            assert load > capacity
        case claims.Caveat("today uncovered"):
            assert not covers
        case claims.Caveat("fleet"):
            assert "fleet" in truth.line
        case claims.OtherSizes():
            assert claim.others == near({p: least[p] for p in claim.others})
        case claims.EachHubSaves():
            costs = [least[p] for p in least if claim.first <= p <= claim.most]
            assert (np.diff(costs) < 0).all()
            assert claim.last == near(costs[-2] - costs[-1])
            assert claim.share == near((costs[0] - least[claim.enough]) / (costs[0] - costs[-1]))
        case claims.Untried(direction):
            assert least[size] == near(min(least.values()))
            assert size + {"more": 1, "fewer": -1}[direction] in {*range(1, N + 1)} - {*least}
        case claims.Staying():
            assert all({*claim.hubs} <= {*each.hubs} for each in question.scenarios)
        case claims.PlaceChanges(gain, loss, losers):
            assert (gain is None or gain.after < gain.before) and bool(loss) == bool(losers)
            if truth.line["model"] != "center":  # Each route counts at both its ends.
                change = sum(each.after - each.before for each in question.changes) / 2
                fixed = truth.line["file"].fixed_cost @ (
                    np.isin([*"ABCDE"], advised) * 1 - np.isin([*"ABCDE"], today)
                )
                assert change + fixed == pytest.approx(truth.cost(advised) - before, abs=1)
        case claims.Wins():
            regrets = truth.regrets(hubs, sizes)
            wins = sum(regret < 1e-6 for regret in regrets)
            assert (claim.wins, claim.draws, claim.lacking) == (
                wins,
                len(regrets),
                regrets.count(np.inf),
            )
            assert claim.worst_regret == near(max(regrets))
        case claims.LeastRegret():
            rivals = [each for each in combinations("ABCDE", size) if truth.cost(each) < np.inf]
            assert claim.exhaustive
            assert max(truth.regrets(hubs)) == near(min(max(truth.regrets(r)) for r in rivals))
        case claims.Cheaper():
            assert claim.cost == near(least[size]) == truth.cost(claim.hubs)
            assert sizes or claim.worst_regret == near(max(truth.regrets(claim.hubs)))
        case claims.Unserved():
            assert list(claim.seeds) == [s for s in SEEDS if is_unserved(s)]
        case claims.SavingInDraws():
            pairs = [(truth.cost(hubs, seed), truth.cost(today, seed, covers)) for seed in SEEDS]
            savings = [
                100 * (1 - ours / theirs) for ours, theirs in pairs if ours + theirs < np.inf
            ]
            assert claim.today_lacking == sum(theirs == np.inf for _, theirs in pairs)
            assert not savings or [claim.least, claim.most] == near([min(savings), max(savings)])
        case claims.Caveat("no flows"):
            assert {truth.cost(hubs, seed) for seed in SEEDS} == {truth.cost(hubs)}
        case _:
            assert claim == claims.Caveat("unproven")


def check_table(question, truth):
    """The star is on the advice, and no row that is allowed costs less or saves more."""
    table = by_hub_count(question)
    rows = [dict(zip(table.headings, row, strict=True)) for row in table.rows]
    column = "running cost" if truth.has_fleet else "cost"
    starred = [row for row in rows if row["network"].endswith("*") or len(rows) == 1]
    assert [row[column].value for row in starred] == [near(truth.cost(question.advised.hubs))]
    assert ("No hubs" in question.networks) == truth.has_fleet
    barred = {"Today": not question.is_today_allowed, "No hubs": "cover" in truth.line}
    for row, (name, network) in zip(rows, question.networks.items(), strict=True):
        way = truth.today(network.hubs) if name == "Today" else (bool(network.hubs), True)
        assert row[column].value == near(truth.cost(network.hubs, None, *way))
        if truth.has_fleet and network.hubs:
            assert row["the model's cost"].value == near(truth.model_cost(network.hubs, None, *way))
        if saving := row.get("saves on today"):
            assert saving.value == near(100 * (1 - row[column].value / rows[0][column].value))
        if not barred.get(name):
            assert row[column].value >= question.advised.least_cost * (1 - 1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("examples", [28, pytest.param(100, marks=pytest.mark.slow)])
def test_every_claim_is_true(kind, examples):
    # The default search can miss the best single allocation under center. There, proofs and bounds
    # start HiGHS, which is slow.
    is_single_center = kind == "center single"
    method = "exact" if is_single_center else "memetic"
    bounds = st.just(False) if "center" in kind and examples < 100 else st.booleans()
    checked = given(lines(kind), bounds)(lambda line, bound: check_answer(line, method, bound))
    settings(max_examples=examples // 3 if is_single_center else examples)(checked)()


def check_answer(line, method, bound):
    study = {
        "cases": [line],
        "procedure": "single",
        "settings": {"method": method, "bound": bound},
        "replicates": {"ga1": 1},
    }
    try:
        found, _ = questions(study)
    except InputError as error:
        assert re.search("capacit|cover|within|no bound", str(error))
        found = []
    assume(found and not found[0].is_drawn)
    truth = Truth(line, found[0])
    check_table(found[0], truth)
    made = claims.claims_of(found[0])
    if "baseline" in line:
        covers, holds = truth.today(found[0].baseline.hubs)
        assert (claims.Caveat("today uncovered") in made) != covers
        assert any(isinstance(each, claims.Overload) for each in made) != holds
    for claim in made:
        check(claim, found[0], truth)
        assert not re.search(r"\b(inf|nan|None)\b", sentence(claim, found[0]))


@settings(max_examples=15)
@given(lines("fuzzy"))
def test_the_claimed_extension_is_the_cheapest(line):
    instance = line["file"]
    case = {"file": instance, "p": 2, "new_hubs": 1, "alpha": 0.3} | LIMITS
    (question,), _ = questions({"cases": [case], "settings": "exact"})
    (claim,) = [each for each in claims.claims_of(question) if isinstance(each, Extension)]
    problem = Problem(
        instance,
        p=1,
        alpha=0.3,
        existing=question.best.hubs,
        transport=Transport(**LIMITS["transport"]),
    )
    others = set(instance.nodes) - set(question.best.hubs)
    sunk = instance.fixed_cost[instance.indices(question.best.hubs)].sum()
    costs = {(node,): sunk + plain.cost(problem, instance.indices([node])) for node in others}
    assert claim.cost == near(min(costs.values())) == costs[claim.new_hubs]


def test_the_search_goes_on_from_the_draws_best_to_less_regret():
    problem = Problem(read(ROOT / "examples/brazil"), model="median", p=5)
    draws = [demand_draw(problem.instance, 0.9, seed) for seed in range(6)]
    regrets = Regrets(problem, draws)
    bests = [solve(replace(problem, instance=each)) for each in (problem.instance, *draws)]
    found = regrets.least(bests[0], bests[1:])
    least = np.array([each.cost for each in bests[1:]])
    own = [(regrets.evaluate(regrets.positions(each.hubs)).costs / least).max() for each in bests]
    assert not found.exhaustive
    assert found.worst[0] <= 100 * (min(own) - 1) + 1e-9
    assert found.tried > 100


SINGLE = ("model=median", "allocation=single", "p=1", "chi=1", "gamma=1", "demand_spread=0.2")
PLAIN = ("model=median", "alpha=0.75", "chi=1", "gamma=1")
MEDIAN = ("model=median", "chi=1", "gamma=1", "alpha=0.5", "p=2", "demand_spread=0.3")


@pytest.mark.parametrize(
    ("study", "keys", "phrases"),
    [
        (
            "regret-capacity",
            (*SINGLE, "demand_seed=1..5"),
            ["1 hub: Birch", "size in 3. At worst it costs 42.2%"],
        ),
        ("regret-capacity", (*SINGLE, "demand_seed=2,3"), ["1 hub: Birch. It costs 120,000"]),
        (
            "regret-capacity",
            (*SINGLE, "demand_seed=1..5", f"capacities={CASES}/regret-capacity/all125.txt"),
            ["capacity for draws 1, 4 and 5", "in draw 1 of the demand"],
        ),
        (
            "least-regret/five.json",
            (*MEDIAN, "demand_seed=1..5"),
            ["Birch and Elm. It costs 770,000", "2.6% more"],
        ),
        ("lone-draw/five.json", MEDIAN, ["It costs 770,000", "In one random draw"]),
        (
            "two-phase-crisp/study.yaml",
            (),
            ["29,019 under crisp", "procedure=single gives those of fuzzy"],
        ),
        ("two-phase-crisp/study.yaml", ("procedure=single",), ["32,172: 15,691 (32.8%) less"]),
        (
            "fleet-says-dearer/net",
            (
                *("model=median", "allocation=single", "alpha=0.5", "chi=1", "gamma=1", "p=2..3"),
                *("cover=500", f"fleet={CASES}/fleet-says-dearer/fleet.yaml", "baseline=[D,E]"),
                *("demand_spread=0.4", "demand_seed=1..3", "bound=true"),
            ),
            ["3 cost least to run: A, F and G. It costs 72,209 to run: 3,682 (4.9%) less"],
        ),
        (
            "single-today-cover/net",
            (*PLAIN, "allocation=single", "p=2", "cover=150", "baseline=[A,B]"),
            ["84,750, and is today's network"],
        ),
        (
            "fewer-not-tried/net",
            (*PLAIN, "p=1..4", "cover=100"),
            ["Fewer than 3 hubs cannot give the cover"],
        ),
        (
            "baseline-over-capacity/net",
            (*PLAIN, "allocation=single", "p=2..3", "baseline=[A]"),
            ["Of 2 and 3 hubs", "A is over capacity, with 120 of 70"],
        ),
        ("more-hubs-cost-more/rise.json", ("p=1..5",), ["4 cost least", "7.6% more with 5 hubs"]),
    ],
)
def test_an_answer_that_once_was_false(study, keys, phrases):
    words = said(CASES / study, *keys)
    assert [phrase for phrase in phrases if phrase not in words] == [], words
    assert "each further one" not in words or re.match("two-phase|baseline-over", study)
    assert "Fewer hubs may" not in words or "fewer-not" not in study


def test_a_bound_is_also_computed_at_the_demand_as_given():
    keys = *MEDIAN, "demand_seed=1..2"
    assert "not proven" in said(CASES / "bound-with-draws/net", *keys)
    assert "prove" not in said(CASES / "bound-with-draws/net", *keys, "bound=true")


@pytest.mark.system
@pytest.mark.parametrize(
    ("file", "p", "key"),
    [
        ("world.json", 1, "max_access"),
        ("world.json", 2, "max_access"),
        ("city.json", 2, "direct_below"),
    ],
)
def test_a_limit_that_keeps_flow_from_the_hubs_is_named_with_a_value_that_mends_it(file, p, key):
    warning = hubsweep("solve", file, "--p", p, cwd=CASES / "distance-limits", status=2).stderr
    assert "100% of it" in warning
    km = float(re.search(rf"--{key.replace('_', '-')} ([\d.]+)", warning)[1])
    problem = Problem(read(CASES / "distance-limits" / file), p=p, transport=Transport(**{key: km}))
    network = solve(problem).network
    assert not problem.warnings + network.warnings
    assert network.via_hubs > 0


def test_hubs_too_few_to_reach_most_of_the_flow_get_a_warning():
    brazil = read(ROOT / "examples/brazil")
    few, many = (solve(Problem(brazil, p=p)).network for p in (1, 6))
    assert "over 1000 km from every hub" in few.warnings[-1]
    assert not many.warnings + many.problem.warnings


@pytest.mark.system
def test_a_warning_reaches_the_report_and_mlflow_and_nobody_moves_a_hub_for_nothing(tmp_path):
    city = CASES / "distance-limits/city.json"
    shown = hubsweep(
        "run", city, "p=1..3", "baseline=[Birch]", "direct_below=400", cwd=tmp_path
    ).stdout
    assert "Keep today's network, with hubs at Birch: nothing that was tried costs less" in shown
    assert "To get there" not in shown
    assert "direct_below=" in (tmp_path / "runs/city/report.html").read_text()
    client = client_of(tmp_path / "runs")
    for run in runs(client, "city", "case") + runs(client, "city", "report"):
        assert "direct_below=" in run.data.tags["warnings"]


def test_no_hubs_are_advised_if_they_are_cheapest_to_run_unless_a_cover_needs_some():
    instance = replace(generate(6), fixed_cost=np.full(6, 1e9))
    line = {"file": instance, "p": [2, 3], "fleet": str(FLEET), "baseline": ["1", "2"]} | LIMITS
    study = {"procedure": "single", "settings": "memetic", "replicates": {"ga1": 1}}
    free, covered = (said(study | {"cases": [line | more]}) for more in ({}, {"cover": 5000}))
    assert free.startswith("Ship everything direct: nothing that was tried costs less to run.")
    assert "To get there: close nodes 1 and 2." in free
    assert "Ship everything" not in covered
    assert "more than" not in covered
