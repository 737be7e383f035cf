"""From a study to a paper: published costs, statistics, exports and reproduction."""

import json
import shutil
import subprocess
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import product

import numpy as np
import pytest
from scipy import stats

import sweep
from hubsolver import Problem, generate, solve
from sweep.results import paired
from tests.here import planned
from tests.processes import hubsweep, rows


@pytest.mark.parametrize(
    ("line", "differs"),
    [
        ({"model": "center"}, "model"),
        ({"chi": 1, "gamma": 1}, "chi, gamma"),
        ({"fixed_costs": "ap/FcostL.25"}, "fixed costs"),
        ({"handling_cost": 1}, "handling costs"),
        ({"demand_spread": 0.1}, "flows"),
        ({"distance_scale": 1}, "distances"),
        ({"existing": [1]}, "existing hubs"),
    ],
)
def test_a_published_cost_is_not_given_to_another_problem(data, line, differs):
    case = {"label": "AP", "file": "ap/25.3", "p": 3}
    study = {"data": data, "best_known": "published.csv", "procedure": "single"}
    plan = planned(study | {"cases": [case, case | line]})
    assert [each.best_known for each in plan.cases] == [151080.66, None]
    assert any(note.endswith(f"differs in: {differs}") for note in plan.notes)


@pytest.mark.parametrize("size", [4, 8, 14, 16])
def test_wilcoxons_test_with_ties_equals_a_count_of_all_signs(size):
    differences = np.random.default_rng(size).choice([-1, 1, 2, 3], size)
    ranks = stats.rankdata(abs(differences))
    sums = np.array(list(product([0, 1], repeat=size))) @ ranks
    seen = ranks[differences > 0].sum()
    expected = min(1, 2 * (sums <= seen).mean(), 2 * (sums >= seen).mean())
    assert paired.signed_ranks(differences).p == pytest.approx(expected)


def test_friedmans_test_and_the_critical_difference():
    gaps = np.random.default_rng(0).integers(0, 4, (4, 14)).astype(float)
    ranks = stats.rankdata(gaps, axis=0) - 2.5
    statistic = 3 * (ranks.sum(axis=1) ** 2).sum() / (ranks**2).sum()
    assert paired.friedman(gaps) == pytest.approx(stats.chi2.sf(statistic, 3))
    assert paired.critical_difference(4, 14) == pytest.approx(
        1.25, abs=0.005
    )  # As in Demšar, 2006.


@contextmanager
def serving(folder):
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@pytest.mark.system
def test_from_an_empty_cache_to_a_table_that_compiles(data, tmp_path):
    env = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "HUBSWEEP_DATA": "", "no_proxy": "*"}
    command = partial(hubsweep, cwd=tmp_path, env=env)
    assert "hubsweep data fetch cab" in command("run", "orlib", status=2).stderr
    (tmp_path / "cut/archives").mkdir(parents=True)
    whole = (data / "archives/APdata.zip").read_bytes()
    (tmp_path / "cut/archives/APdata.zip").write_bytes(whole[:-9])
    with serving(tmp_path / "cut") as env["HUBSWEEP_MIRROR"]:
        assert "SHA-256" in command("data", "fetch", "ap", status=1).stderr
    assert list((tmp_path / "cache/hubsweep/data").iterdir()) == []
    with serving(data) as env["HUBSWEEP_MIRROR"]:
        assert "O'Kelly" in command("data", "fetch").stdout
    shown = command("run", "orlib", "replicates.ga1=2", "publish=case").stdout
    command("report", "orlib", "--export", "out")
    *table, means = rows(tmp_path / "out/table-instances.csv")
    assert (len(table), means["instance"]) == (74, "mean")
    reached = sum(row["paper hits"] != "0" for row in table)
    assert f"reaches the best-known cost in {reached} of 74 cases" in shown
    assert not list((tmp_path / "out").glob("table-delivery*"))  # It is not a planner's study.
    assert (tmp_path / "out/time-to-target.pdf").exists()
    (tmp_path / "out/paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{table-instances}\end{document}"
    )
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path / "out")
    assert b"Overfull" not in log


SOLVER = """
from pathlib import Path

def sample(search, tries=5):
    for _ in range(tries + int(Path(__file__).with_name("more.txt").read_text())):
        search.cost(search.rng.choice(search.sites, search.p, replace=False))
"""
STUDY = """
procedure: single
cases: [{generate: 12, instance_seed: [1, 2, 3, 4, 5, 6, 7], p: 3}, {file: net.json, p: 2}]
settings:
  - paper
  - own.yaml
  - {solver: mine.py:sample, depends: [more.txt], parameters: {tries: [1, 9]}}
"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    files = {"mine.py": SOLVER, "more.txt": "1", "s.yaml": STUDY}
    files["own.yaml"] = "{solver: mine.py:sample, depends: [more.txt], parameters: {tries: 30}}"
    for name, text in files.items():
        (folder / name).write_text(text)
    hubsweep("generate", "--size", 9, "--out", folder / "net.json")
    hubsweep("run", "s.yaml", "replicates.ga1=3", cwd=folder)
    for name in files:
        (folder / name).unlink()
    return folder


@pytest.mark.system
def test_a_copy_of_its_folder_repeats_a_study_and_the_two_compare_equal(original, tmp_path):
    sent = shutil.copytree(original / "runs/s", tmp_path / "sent")
    assert "net.json" in hubsweep("run", sent / "study.yaml", cwd=tmp_path, status=2).stderr
    hubsweep("generate", "--size", 9, "--seed", 1, "--out", tmp_path / "net.json")
    differing = hubsweep("run", sent / "study.yaml", "data=.", "--dry-run", cwd=tmp_path)
    assert "net.json: this instance differs" in differing.stderr
    shutil.copy(original / "net.json", tmp_path)
    hubsweep("run", sent / "study.yaml", "data=.", cwd=tmp_path)
    columns = ["case", "settings", "seed", "cost", "hubs", "evaluations_to_best", "solver_digest"]
    then, now = (sweep.load("s", workspace=each / "runs") for each in (original, tmp_path))
    assert len(now.results) == 96
    assert then.results[columns].equals(now.results[columns])
    assert json.loads((sent / "environment.json").read_text())["numpy"] == np.__version__
    shown = hubsweep("compare", "sent", "s", cwd=tmp_path).stdout
    assert "share 8 cases" in shown
    assert "same results" in shown
    hubsweep("run", "smoke", cwd=tmp_path)
    assert "share no case" in hubsweep("compare", "s", "smoke", cwd=tmp_path, status=2).stderr


@pytest.mark.system
def test_curves_end_at_each_runs_best_and_the_exports_have_their_names(original):
    done = sweep.load("s", workspace=original / "runs")
    last = done.curves.groupby(["case", "settings", "replicate"], sort=False).last()
    assert last.cost.tolist() == done.results.cost.tolist()
    assert last.seconds.tolist() == done.results.seconds_to_best.tolist()
    assert (done.results.seconds_to_best <= done.results.seconds).all()
    hubsweep("report", "s", "--export", "out", cwd=original)
    names = {path.stem for path in (original / "out").iterdir()}
    assert {"table-pairwise", "performance-profile", "critical-difference"} <= names
    assert r"\textbf" in (original / "out/table-instances.tex").read_text()
    assert len(rows(original / "out/table-pairwise.csv")) == 6


@pytest.mark.system
def test_a_cost_below_a_proven_optimum_gets_a_warning(tmp_path):
    (tmp_path / "k.csv").write_text("dataset,n,p,alpha,cost,status\nX,8,2,0.1,1e9,optimal")
    (tmp_path / "s.yaml").write_text("best_known: k.csv\ncases: [{label: X, generate: 8, p: 2}]")
    assert "below the proven optimum" in hubsweep("run", "s.yaml", cwd=tmp_path).stderr


@pytest.mark.system
def test_a_study_with_best_known_costs_leads_with_its_gaps(tmp_path):
    costs = [solve(Problem(generate(8), model="median", p=p)).cost for p in (2, 3)]
    known = f"dataset,n,p,alpha,cost\nX,8,2,0.1,{costs[0]}\nX,8,3,0.1,{costs[1] / 1.1}"
    (tmp_path / "k.csv").write_text(known)
    (tmp_path / "s.yaml").write_text(
        "best_known: k.csv\nprocedure: single\nsettings: [memetic]\n"
        "cases: [{label: X, generate: 8, model: median, p: [2, 3]}]"
    )
    headline = "the best-known cost in 1 of 2 cases. The mean gap of a run is 5.00%."
    assert headline in hubsweep("run", "s.yaml", cwd=tmp_path).stdout
    assert headline in (tmp_path / "runs/s/report.html").read_text()
