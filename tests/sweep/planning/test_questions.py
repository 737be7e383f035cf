"""A planner's questions, against plain calculations from routes.csv."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

from hubsolver import Problem, evaluate, read
from sweep.planning.question import Candidate, Change, Draws, Question, Scenario
from sweep.report.planning.sentences import headline, question_answer
from tests import plain
from tests.processes import ROOT, answer, hubsweep, rows

BRAZIL = ROOT / "examples/brazil"
TODAY, SEEDS = ["São Paulo", "Recife"], [1, 2, 3, 4]


@pytest.fixture(scope="module")
def asked(tmp_path_factory):
    """The study's folder is the instance's own, whose nodes.csv must outlive it."""
    folder = shutil.copytree(BRAZIL, tmp_path_factory.mktemp("asked") / "brazil")
    keys = "p=[3,4]", "baseline=[São Paulo,Recife]", "demand_spread=0.9", f"demand_seed={SEEDS}"
    keys += "handling_cost=1", "within_km=300"
    done = hubsweep("run", folder, *keys, "--workspace", folder.parent)
    assert (folder / "nodes.csv").read_bytes() == (BRAZIL / "nodes.csv").read_bytes()
    return folder, done.stdout


def evaluated(hubs):
    network = evaluate(Problem(read(BRAZIL, handling_cost=1)), hubs)
    return network, network.routes()


@pytest.mark.system
def test_regrets_agree_with_the_routes_under_each_draw(asked):
    table, costs = pd.read_csv(asked[0] / "regrets.csv"), []
    for row in table.itertuples():
        network, routes = evaluated(row.hubs.split(";"))
        factor = 1 + 0.9 * np.random.default_rng(row.demand_seed).triangular(-1, 0, 1, 30)
        scale = factor[routes.origin.cat.codes] * factor[routes.destination.cat.codes]
        costs.append(network.fixed + (routes.cost * scale).sum())
    assert table.cost.tolist() == pytest.approx(costs)
    best = table.groupby(["network", "demand_seed"]).cost.transform("min")
    assert table.regret_percent.tolist() == pytest.approx(list(100 * (table.cost / best - 1)))
    worst = table.groupby(["network", "hubs"]).regret_percent.max()
    assert len(worst) > 2
    named = {row["network"]: row["hubs"] for row in rows(asked[0] / "networks.csv")[1:]}
    assert named == {size: worst[size].idxmin() for size in ("3 hubs", "4 hubs")}


@pytest.mark.system
def test_savings_and_service_agree_with_the_routes(asked):
    folder, said = asked
    networks, nodes = pd.read_csv(folder / "networks.csv"), pd.read_csv(folder / "service.csv")
    today, before = evaluated(TODAY)
    for row in networks.to_dict("records"):
        network, routes = evaluated(row["hubs"].split(";"))
        expected = plain.service(routes, network.problem.instance, network.hubs, within_km=300)
        expected |= {"cost": network.cost, "saving": today.cost - network.cost}
        assert {name: row[name] for name in expected} == pytest.approx(expected)
        own = nodes[nodes.network == row["network"]]
        assert own.cost.tolist() == pytest.approx(list(routes.groupby("origin").cost.sum()))
    gain = sum(
        (before.cost - routes.cost).groupby(routes[e]).sum() for e in ("origin", "destination")
    )
    assert f"Most is saved at {gain.idxmax()}" in said
    assert "Of 3 and 4 hubs, 4 cost least" in said
    assert f"({1 - network.cost / today.cost:.1%}) less than today" in said
    text = re.sub(r"(?s)<(script|style).*?</\1>|<img.*?>", "", (folder / "report.html").read_text())
    assert "GA1" not in said + text


@pytest.mark.system
def test_the_report_is_rebuilt_from_the_journal_alone(asked):
    report = asked[0] / "report.html"
    first = report.read_text()
    report.unlink()
    hubsweep("report", "brazil", "--workspace", asked[0].parent)
    assert report.read_text() == first


@pytest.mark.system
def test_solve_gives_service_figures_and_keeps_a_users_table_of_nodes(tmp_path):
    options = "--hubs", ",".join(TODAY), "--within-km", 300, "--handling-cost", 2, "--out", tmp_path
    for _ in range(2):
        found = answer("evaluate", BRAZIL, *options)
    routes, nodes = (pd.read_csv(tmp_path / name) for name in ("routes.csv", "nodes.csv"))
    expected = plain.service(routes, read(BRAZIL), TODAY, within_km=300)
    assert {name: found["service"][name] for name in expected} == pytest.approx(expected)
    assert nodes.cost.sum() + found["fixed"] == pytest.approx(found["cost"])
    stops = 1 + (routes.first_hub != routes.last_hub)
    assert found["handling"] == pytest.approx((2 * stops * routes.flow * routes.share).sum())
    assert not (tmp_path / "service.csv").exists()
    (tmp_path / "nodes.csv").write_text("name,x,y\n")
    answer("evaluate", BRAZIL, *options)
    assert (tmp_path / "nodes.csv").read_text() == "name,x,y\n"
    assert len(rows(tmp_path / "service.csv")) == 30


@pytest.mark.system
@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (["baseline=[Recif]"], "baseline: no node is named 'Recif'"),
        (["baseline=[]", "model=median"], "baseline: median needs at least one hub"),
        (["handling_cost=-1"], "handling_cost"),
    ],
)
def test_a_faulty_question_is_refused_before_any_work(tmp_path, keys, cause):
    assert cause in hubsweep("run", BRAZIL, "p=3", *keys, cwd=tmp_path, status=2).stderr
    assert not list(tmp_path.iterdir())


def words(*costs, **fields):
    scenarios = [Scenario(tuple("123456"[:k]), cost) for k, cost in enumerate(costs, 2)]
    question = Question("q", "median", scenarios, **fields)
    return " ".join([headline([question]), *question_answer(question)])


def test_the_answer_says_what_it_cannot_know():
    assert "Of 2 to 4 hubs, 3 cost least: nodes 1, 2 and 3." in words(100, 90, 95)
    assert "not tried" not in words(100, 90, 95) + words(100, 90, free=True)
    assert "More hubs may cost less" in words(100, 90)
    assert "Fewer hubs may cost less" in words(90, 100)
    assert "under 2. 3 hubs give 80%" in words(100, 92, 90, fixed_costs=False)
    kept = words(110, baseline=Scenario(("7",), 100))
    assert "Keep today's network, with hubs at node 7" in kept
    assert "The best of the other networks has 2 hubs, and costs 10.0% more" in kept
    changed = words(90, baseline=Scenario(("7",), 100), changes=[Change("4", 10, 15)])
    assert "Only one pays more: node 4, by 5 (50.0%)" in changed


def test_hubs_that_lack_the_capacity_in_a_draw_have_no_bounded_regret():
    draws = Draws([Candidate(("a",), [10, None, None]), Candidate(("b",), [11, 12, None])])
    assert draws.regrets.tolist() == [[0, np.inf, np.inf], [10, 0, np.inf]]
    question = Question("q", "median", [Scenario(("a",), 10, draws=draws)], seeds=[1, 2, 3])
    assert "lacks the capacity in 1" in " ".join(question_answer(question))
