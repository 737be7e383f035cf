"""What the shipped studies write at a small size, apart from times.

After a change that is meant, run these tests with UPDATE_GOLDEN=1, and read the difference.
"""

import csv
import io
import json
import os
import re

import pytest

from hubsolver import Problem, Settings, generate
from hubsolver.search.origin import unused_discounts
from tests.processes import ROOT, invoked, rows
from tests.stores import client_of, runs

pytestmark = pytest.mark.system

FEW = "replicates={ga1: 3, ga2: 2}"
TINY_TUNING = (
    "tune.train={generate: 12, instance_seed: [1, 2], p: 3}",
    "tune.holdout={generate: 14, instance_seed: [3, 4], p: 3}",
    "tune.holdout_seeds=2",
    "tune.budget=36",
    "tune.max_evaluations=30",
)
STUDIES = {
    "smoke": ("run",),
    "paper": (
        *("sweep", "cases={generate: 12, p: [2, 3]}", FEW, *TINY_TUNING),
        "tune.memetic={trials: 3}",
        "tune.discounts={goal: fleet, trials: 5, cases: {generate: 10, p: 3, fleet: trucks}}",
        "tune.then_run={optuna: null, best: {ga1: 2, ga2: 1}}",
    ),
    "contest": ("tune", *TINY_TUNING),
    "annealing": ("tune", "generate=14", "p=3", "instance_seed=1,2", *TINY_TUNING[2:4]),
    "rivals": ("run", "cases={generate: 14, instance_seed: [1, 2], p: 4}", "limit.evaluations=40"),
    "beyond": ("run", "cases={generate: 20, p: 4}", FEW),
    "table12": ("run", "generate=8", "p=1,2", "replicates.ga1=2"),
    "sensitivity": ("run", "cases={generate: 8, p: 2, alpha: [0.1, 0.3], chi: [0.4, 1.0]}"),
    "orlib": ("run", "cases={label: AP, file: ap/10.3, p: [2, 3]}", "replicates.ga1=3"),
    "single": ("run", "cases={allocation: single, file: ap/10.3, p: [2, 3]}", "tune=null"),
}


def rounded(text):
    """The last bits of a cost differ between processors."""
    return re.sub(r"-?\d+\.\d{8,}(e-?\d+)?", lambda x: f"{round(float(x[0]), 6) + 0.0:.7g}", text)


def without_times(path):
    table = rows(path)
    kept = [name for name in table[0] if "seconds" not in name] if table else []
    writer = csv.DictWriter(text := io.StringIO(), kept, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(table)
    return text.getvalue()


def mlflow_keys(workspace, study):
    client, keys = client_of(workspace), {}
    for run in runs(client, study):
        own = {part: getattr(run.data, part) for part in ("params", "metrics", "tags")}
        own["files"] = [file.path for file in client.list_artifacts(run.info.run_id)]
        for part, names in own.items():
            keys.setdefault(f"{run.data.tags['kind']} {part}", set()).update(names)
    return "".join(f"{name}: {' '.join(sorted(keys[name]))}\n" for name in sorted(keys))


def written(workspace, study):
    folder = workspace / study
    texts = {path.name: without_times(path) for path in folder.glob("*.csv")}
    for path in set(folder.glob("*.yaml")) - {folder / "study.yaml"}:
        texts[path.name] = re.sub(
            r"(?m)^ *(hubsweep|solver|solver_file): .*\n", "", path.read_text()
        )
    environment = json.loads((folder / "environment.json").read_text())
    texts["environment.json"] = f"{[*environment]} {environment['instances']}\n"
    texts["MLflow"] = mlflow_keys(workspace, study)
    return "".join(f"== {name}\n{rounded(texts[name])}" for name in sorted(texts))


def check_the_papers_answer(shown, workspace):
    screen = shown[shown.index("Study paper") :]
    assert screen.count("\n") <= 35
    assert not re.search("not a start|final race|by work", screen)
    assert "Both tuners had 36 runs" in screen
    invoked("report", "paper", "--workspace", workspace, "--export", workspace / "out")
    exported = {path.stem for path in (workspace / "out").iterdir()}
    assert {"paper-table-9", "paper-table-10", "paper-figure-7"} <= exported
    best = Settings.from_file(workspace / "paper/best.yaml")
    tuned_for, other = (Problem(generate(10, seed), p=3) for seed in (0, 1))
    assert unused_discounts(best, tuned_for)
    assert not unused_discounts(best, other)


@pytest.mark.parametrize("study", STUDIES)
def test_a_shipped_study_writes_what_it_wrote_before(study, tmp_path, request):
    command, *overrides = STUDIES[study]
    if study in ("orlib", "single"):
        overrides.append(f"data={request.getfixturevalue('data')}")
    shown = invoked(command, study, *overrides, "--workspace", tmp_path)
    if study == "paper":
        check_the_papers_answer(shown, tmp_path)
    golden = ROOT / f"tests/golden/{study}.txt"
    if os.environ.get("UPDATE_GOLDEN"):
        golden.write_text(written(tmp_path, study))
    assert written(tmp_path, study) == golden.read_text()
