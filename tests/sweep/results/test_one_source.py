"""A figure is the same wherever it appears, and equals a plain computation from results.csv."""

import html
import re
import subprocess
from collections import defaultdict
from pathlib import Path
from random import Random
from statistics import fmean
from subprocess import PIPE

import pytest

from tests.processes import command_line, invoked, rows
from tests.stores import client_of, runs

pytestmark = pytest.mark.system

SOLVER = """
def flaky(search, tries=3):
    if search.rng.random() < 0.2:
        raise ValueError("bad luck")
    for _ in range(tries):
        count = 1 if search.p == "free" else search.p
        search.cost(search.rng.choice(search.sites, count, replace=False))
"""


def random_study(rng):
    """`exact` has one replicate, and the settings of a tuning have their own numbers of them."""
    cases = [{"generate": 9, "instance_seed": i, "p": 3} for i in range(rng.choice([2, 9]))]
    cases[0]["best_known"] = rng.choice([5000, 10**6])
    rival = rng.choice([{"name": "flaky", "solver": "flaky.py:flaky"}, "exact"])
    tune = {"trials": 2, "train": cases[1], "max_evaluations": 9, "memetic": {"trials": 0}}
    return {
        "procedure": rng.choice(["single", "two_phase"]),
        "cases": cases,
        "settings": [{"name": "small", "method": "ga", "population": 3, "iterations": 2}, rival],
        "replicates": {"ga1": rng.randint(7, 9), "ga2": 2},
        "tune": tune | {"then_run": {"optuna": {"ga1": rng.randint(2, 5), "ga2": 1}}},
    }


def plain_figures(results, study):
    """By settings and case: the mean gap and the mean seconds of GA1, and the total cost."""
    done = defaultdict(list)
    for row in filter(lambda row: not row["error"], results):
        done[row["settings"], row["case"], row["phase"]].append(row)
    figures = defaultdict(dict)
    for (name, case, phase), own in done.items():
        if phase == "ga2":
            continue
        known = [study["cases"][0]["best_known"]] if own[0]["gap_percent"] else []
        rivals = [r for key in done if key[1:] == (case, "ga1") for r in done[key]]
        reference = min([float(r["cost"]) for r in rivals] + known)
        best = min(own, key=lambda row: float(row["cost"]))
        after = [float(r["cost"]) + float(best["fixed"]) for r in done.get((name, case, "ga2"), ())]
        figures[name][case] = {
            "gap": fmean(100 * (float(r["cost"]) / reference - 1) for r in own),
            "seconds": fmean(float(r["seconds"]) for r in own),
            "cost": min(after or [float(best["cost"])]),
        }
    return figures


def shows(text, value):
    """Whether a cell is this value, rounded to the cell's digits."""
    digits = text.rstrip("%").replace(",", "")
    return abs(float(digits) - value) <= 0.51 * 10 ** -len(digits.partition(".")[2])


@pytest.mark.parametrize("seed", [0, 1, 4, 7])
def test_every_view_agrees_with_a_plain_computation(seed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = random_study(Random(seed))
    Path("flaky.py").write_text(SOLVER)
    Path("s.yaml").write_text(str(study))
    done = subprocess.run(command_line(["sweep", "s.yaml", "--tables"]), stdout=PIPE, text=True)
    assert done.returncode == ("flaky" in str(study))
    terminal = done.stdout
    invoked("report", "s", "--export", "out")
    page = Path("runs/s/report.html").read_text().replace("\n", " ").replace("</tr>", "\n")
    report = html.unescape(re.sub("<[^>]*>", " ", page))
    plain = plain_figures(rows("runs/s/results.csv"), study)
    published = {
        (run.data.params["settings"], run.data.tags["case_name"]): run.data.metrics
        for run in runs(client_of(tmp_path / "runs"), "s", "case")
    }
    *by_instance, means = rows("out/table-instances.csv")
    exported = {row["settings"]: row for row in rows("out/table-which-settings-are-better.csv")}
    compared = rows("runs/s/comparison.csv")
    assert len(compared) == 3
    assert any(row["instance used for tuning"] for row in by_instance) and "†" in terminal
    for row in compared:
        name = row["settings"]
        gap, seconds = (fmean(c[key] for c in plain[name].values()) for key in ("gap", "seconds"))
        assert [float(row["mean_gap"]), float(row["seconds"])] == pytest.approx(
            [gap, seconds], abs=1e-7
        )
        run = "GA1 run" if study["procedure"] == "two_phase" else "run"
        cells = exported[name]
        figures = cells["mean gap"], cells[f"seconds per {run}"], means[f"{name} mean gap"]
        assert [*map(float, figures)] == pytest.approx([gap, seconds, gap], abs=1e-7)
        for text in (terminal, report):
            shown = re.search(
                rf"{re.escape(name)} +([\d.]+%) +-?[\d.]+% to [\d.]+% +[\d.]+ +([\d.]+)", text
            )
            assert shows(shown[1], gap)
            assert shows(shown[2], seconds)
            assert f"{gap:.2f}%" in re.search(r"mean gap of a (GA1 )?run(.*)", text)[2].split()
        for own in by_instance:
            expected = plain[name][own["instance"]]["gap"]
            assert float(own[f"{name} mean gap"]) == pytest.approx(expected, abs=1e-7)
    for row in rows("runs/s/summary.csv"):
        own, metrics = plain[row["settings"]][row["case"]], published[row["settings"], row["case"]]
        assert [float(row["cost"]), metrics["cost"]] == pytest.approx([own["cost"]] * 2)
        assert metrics["mean_gap"] == pytest.approx(own["gap"], abs=1e-7)
        line = rf"{re.escape(row['case'])}( †)? +{row['settings']} .* {own['cost']:,.2f}"
        assert all(re.search(line, text) for text in (terminal, report))


def test_the_cost_of_two_phases_is_their_total(case):
    case("final-cost")
    invoked("run", "study.yaml")
    summary = {row["case"]: row for row in rows("runs/final/summary.csv")}
    assert min(summary, key=lambda label: float(summary[label]["cost"])) == "10H2"
    assert [round(float(summary["10H5"][key])) for key in ("cost", "ga2_best")] == [25_985, 17_530]


def test_a_mean_gap_uses_all_replicates(case):
    case("gap-from-two-seeds")
    assert re.search(r"mean gap of a run +0\.63% +0\.10%", invoked("sweep", "s.yaml"))


def test_a_sweep_of_many_settings_prints_its_leader_and_verdict(case):
    case("sweep-prints-no-comparison")
    shown = invoked("sweep", "s.yaml", "tune.ranges={population: [2, 20]}")
    assert re.search(r"6 settings.* mean gap of .*\n.*(worse|different)", shown)


def test_compare_is_the_same_in_either_order(case):
    case("compare-order")
    invoked("run", "c.yaml", "name=A")
    invoked("run", "c.yaml", "name=B", "iterations=30", "cases.0.best_known=100000")
    assert invoked("compare", "A", "B") == invoked("compare", "B", "A")
    assert "25.47" in invoked("compare", "A", "B")


def test_the_export_of_compare_has_the_seeds_and_the_caveat_of_the_terminal(case):
    case("compare-export")
    for name in ("a.yaml", "b.yaml"):
        invoked("run", name)
    caveat = "Their budgets were unequal: 10 to 100 evaluations per run"
    assert caveat in invoked("compare", "old", "new", "--export", "tables")
    first, second, _ = rows("tables/table-instances.csv")
    assert [row["new: ga hits"] for row in (first, second)] == ["5", "4"]
    assert float(second["new: ga mean gap"]) == pytest.approx(0.026, abs=0.0005)
    for name in ("instances", "pairwise"):
        assert caveat in Path(f"tables/table-{name}.tex").read_text()


def test_cases_that_are_no_longer_the_studys_are_superseded_until_they_return(case):
    folder = case("compare-export")
    seen = []
    for limit in (10, 40, 10):
        invoked("run", "a.yaml", "population=4,6", f"limit.evaluations={limit}")
        current = runs(client_of(folder / "runs"), "old", "case")
        assert {run.data.params["max_evaluations"] for run in current} == {str(limit)}
        seen.append({run.info.run_name: run.data.metrics["mean_gap"] for run in current})
    assert len(runs(client_of(folder / "runs"), "old", "superseded")) == len(seen[0]) == 4
    assert seen[0] == seen[2] != seen[1]
