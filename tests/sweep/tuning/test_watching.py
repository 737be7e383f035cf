"""A tuning that is watched, stopped, given a time, or forecast."""

import re
import signal
from pathlib import Path

import pytest
import yaml

import sweep
from hubsolver import InputError, Settings
from sweep import pipeline
from sweep.tuning.holdout import ablation_path
from sweep.tuning.objectives.work import LeastWork
from sweep.tuning.samplers.study import AskAndTell
from sweep.tuning.search import SearchResult
from tests.processes import answer, hubsweep, invoked, running, until
from tests.stores import client_of, runs

SOLVER = """
import time

def nap(search, tries=2, noise=0.5, seconds=0.0):
    time.sleep(seconds)
    for _ in range(tries):
        search.cost(search.rng.choice(search.sites, search.p, replace=False))

def same(search, a=0.5, b=3):
    return search.sites[: search.p]
"""
STUDY = """
cases: [{generate: 12, instance_seed: [1, 2], p: 3, model: median}]
tune:
  settings: {solver: s.py:nap, parameters: {seconds: 0.02}}
  ranges: {tries: [1, 30], noise: [0.0, 1.0]}
  parallel: 8
  holdout_seeds: 2
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "s.py").write_text(SOLVER)
    (tmp_path / "s.yaml").write_text(STUDY)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def planned(study, *overrides):
    return pipeline.prepare("tune", study, overrides, Path("runs"), None).tuning


def settings_in(path):
    written = yaml.safe_load(Path(path).read_text())
    return written | {"solver": None, "origin": written["origin"] | {"solver_file": None}}


@pytest.mark.system
def test_a_tuning_is_watched_killed_and_finished_as_if_its_budget_had_ended(folder):
    def searching():
        done = (folder / "runs/s/journal.db").exists() and answer("status")["s"]["searches"]
        return done and done["optuna"]["trials_done"] >= 24

    with running(folder, "tune", "s.yaml", "tune.budget=5000", "--workers", 2) as command:
        until(searching)
        until(lambda: (folder / "runs/mlflow.db").exists())
        client = client_of(folder / "runs")
        until(lambda: client.get_experiment_by_name("s") and len(runs(client, "s", "trial")) >= 24)
        (tuning,) = until(lambda: [run for run in runs(client, "s", "tuning") if run.data.metrics])
        assert tuning.info.status == "RUNNING"
        assert "led by tries=" in tuning.data.tags["mlflow.note.content"]
        hubsweep("report", "s")
        assert "This tuning is unfinished" in (folder / "runs/s/report.html").read_text()
        command.process.send_signal(signal.SIGKILL)
    search = answer("status")["s"]["searches"]["optuna"]
    count = search["trials_done"]
    stored = sweep.load("s")
    assert (stored.searches["optuna"], len(stored.trials), stored.best) == (search, count, None)
    assert f"{count} of 5,000 trials, estimated gap" in invoked("status")

    hubsweep("tune", "s.yaml", "tune.budget=5000", "--finish")
    unbroken = sweep.tune("s.yaml", f"tune.budget={count}", workspace="other", workers=0)
    assert settings_in("runs/s/best.yaml") == settings_in("other/s/best.yaml")
    assert search["leader"].items() <= unbroken.best.parameters.items()
    assert search["estimated_gap"] == unbroken.searches["optuna"]["estimated_gap"]
    (tuning,) = runs(client, "s", "tuning")
    assert tuning.info.status == "FINISHED"
    history = client.get_metric_history(tuning.info.run_id, "trials_done")
    assert sorted(point.value for point in history) == list(range(8, count + 1, 8))
    assert tuning.data.metrics["leader_estimated_gap"] == search["estimated_gap"]
    trials = sorted(
        (run.data for run in runs(client, "s", "trial")), key=lambda d: d.metrics["score"]
    )
    (winner,) = (each for each in trials if each.tags["winner"] == "True")
    assert (len(trials), winner.metrics["score"]) == (count, trials[0].metrics["score"])
    assert int(winner.params["tries"]) == unbroken.best.parameters["tries"]


@pytest.mark.system
def test_a_timed_tuning_is_repeated_by_its_snapshot(folder):
    timed = sweep.tune("s.yaml", "tune.max_time=22s", "tune.method=both", workers=0)
    assert timed.searches["optuna"]["trials_done"] % 9 == 0
    again = sweep.tune("runs/s/study.yaml", workspace="other", workers=0)
    assert again.trials.equals(timed.trials)
    assert settings_in("runs/s/best.yaml") == settings_in("other/s/best.yaml")
    assert len(runs(client_of(folder / "runs"), "s", "tuning")) == 1
    assert "roughly" in invoked("tune", "s.yaml", "--dry-run")


@pytest.mark.system
def test_too_short_a_time_is_said_before_the_first_batch_has_ended(folder):
    slow = "parameters.seconds=0.5", "tune.parallel=400", "tune.max_time=2m"
    with pytest.raises(InputError, match=r"120 s are too short .* need over 2\d\d s"):
        sweep.tune("s.yaml", *slow, workers=0)
    with pytest.raises(InputError, match="no batch of this tuning's trials has finished"):
        sweep.tune("s.yaml", *slow, workers=0, finish=True)


@pytest.mark.system
def test_the_memetic_winner_is_among_its_trials_and_an_instances_snapshot_repeats_it(folder):
    hubsweep("generate", "--size", 12, "--out", "net.json")
    done = sweep.tune("net.json", "p=3", "tune.settings=memetic", "tune.budget=12", workers=0)
    trials = [run.data for run in runs(client_of(folder / "runs"), "net", "trial")]
    (winner,) = (each for each in trials if each.tags["winner"] == "True")
    tuned = Settings.from_file(done.folder / "memetic.yaml")
    assert all(winner.params[key] == str(value) for key, value in tuned.search.items())
    scores = [each.metrics["score"] for each in trials if "score" in each.metrics]
    assert winner.metrics["score"] == min(scores) < max(scores)
    assert (
        planned("runs/net/study.yaml").key
        == planned("net.json", "p=3", "tune.settings=memetic", "tune.budget=12").key
    )


@pytest.mark.system
def test_a_tuning_that_is_stopped_in_its_final_race_has_all_its_trials(folder, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(LeastWork, "conclude", interrupt)
    with pytest.raises(KeyboardInterrupt):
        sweep.tune("s.yaml", "tune={settings: memetic, budget: 12, parallel: 8}", workers=0)
    stored = sweep.load("s")
    assert stored.searches["memetic"]["trials_done"] == len(stored.trials) == 12


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("90", 90), ("90m", 5400), ("2h", 7200), ("1h30min", 5400), ("1.5 h", 5400)],
)
def test_a_time_is_seconds_or_a_duration(folder, text, seconds):
    assert planned("s.yaml", f"tune.max_time={text}").tune.max_time == seconds


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("tune.max_time=soon", "should be seconds, or a duration"),
        ("tune.parallel=1000000000", "less than or equal to 1024"),
        (f"tune.forbid=tries > {'+'.join(['noise'] * 2000)}", "should be a comparison"),
        (f"tune.forbid=tries > {'-' * 3000}1", "should be a comparison"),
        (f"tune.forbid=tries > {'-' * 280}1", "is neither a parameter nor a value"),
    ],
    ids=range(5),
)
def test_what_is_beyond_a_limit_is_refused(folder, override, cause):
    with pytest.raises(InputError, match=cause):
        planned("s.yaml", override)


def test_a_dry_run_fits_a_screen_counts_the_tuning_and_says_what_it_cannot_know(folder):
    shown = invoked("sweep", "paper", "--dry-run", "--workers", 4)
    assert len(shown.splitlines()) <= 24
    assert 4000 < int(re.search(r"About ([\d,]+) runs", shown)[1].replace(",", "")) < 5000
    assert "on 4 workers" in " ".join(shown.split())
    shown = invoked("run", "smoke", "solver=s.py:nap", "--dry-run")
    assert "Their time is unknown, because s.py:nap" in shown


def test_one_batch_for_all_trials_gets_a_note(folder):
    assert any("nothing to guide" in note for note in planned("s.yaml", "tune.parallel=400").notes)
    assert not any("nothing to guide" in note for note in planned("s.yaml").notes)


def test_with_settings_only_the_listed_ranges_are_tuned(case):
    case("tuning/unlisted-parameters-tuned")
    (search,) = planned("s.yaml").searches
    assert list(search.space.ranges) == ["population"]
    assert search.trial(0, search.starts[0]).settings.iterations == 30


def test_a_choice_that_is_also_a_parameter_must_be_quoted(case):
    case("tuning/forbid-word-is-parameter")
    with pytest.raises(InputError, match="threshold is ambiguous"):
        planned("study.yaml")
    (search,) = planned(
        "study.yaml", """tune.forbid="accept == 'threshold' and kicks > 3" """
    ).searches
    assert not search.space.allows({"accept": "threshold", "threshold": 0.01, "kicks": 8})


def test_the_ablation_passes_through_no_forbidden_settings(case):
    case("tuning/ablation-forbidden")
    (search,) = planned("study.yaml").searches
    winner = search.trial(0, {"kmin": 6, "widen": True, "kmax": 8})
    path = ablation_path(
        search, search.baseline, SearchResult([], winner, importance=lambda: {"kmin": 1})
    )
    assert all(search.space.allows(search.space.active(each.parameters)) for each in path.values())
    assert list(path.values())[-1] == winner.settings


@pytest.mark.system
@pytest.mark.parametrize("method", ["optuna", "taguchi"])
def test_if_all_trials_tie_the_defaults_win(folder, method):
    keys = "tune.settings={solver: s.py:same}", "tune.ranges={a: [0.6, 1], b: [1, 9]}"
    done = sweep.tune("s.yaml", *keys, "tune.budget=18", f"tune.method={method}", workers=0)
    assert Settings.from_file(done.folder / f"{method}.yaml").parameters == {"a": 0.5, "b": 3}


def second_batch(search, size):
    study = AskAndTell("gp", search.space, search.starts, 1, True, size, 0)
    for params in [study.ask() for _ in range(size)]:
        study.tell([1 + sum(params.values())], 0)
    return study


def test_candidates_stay_near_good_trials_under_a_tight_rule(case, monkeypatch):
    case("tuning/forbid-tight-is-slow")
    (search,) = planned("t.yaml").searches
    study = second_batch(search, 4)
    monkeypatch.setattr(type(search.space), "sample", lambda *_: pytest.fail("a uniform draw"))
    assert all(search.space.allows(study.ask()) for _ in range(4))
