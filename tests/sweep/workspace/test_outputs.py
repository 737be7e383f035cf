"""No command replaces a file that hubsweep has not written, or one that it reads."""

import shutil
import subprocess
import sys
from pathlib import Path

import mlflow
import pytest
import yaml

from hubsolver import InputError
from tests.processes import ROOT, invoked

FLEET = ROOT / "examples/brazil-fleet.yaml"
NETWORK = ROOT / "examples/brazil", "--model", "median", "--allocation", "single", "--fleet", FLEET
STUDY = f"""
name: out
cases:
  - {{generate: 6, p: 2, model: median, allocation: single, fleet: {FLEET}}}
  - {{generate: 6, p: 2, model: median, demand_spread: 0.2, demand_seed: [1, 2]}}
  - {{generate: 6, p: 2, model: median, cover: [1500, 2000]}}
procedure: single
settings: [{{method: ga, population: [4, 6]}}]
replicates: {{ga1: 2}}
"""
TUNE = "tune={settings: {method: ga, max_evaluations: 9}, ranges: {mutation: [0, 1]}, budget: 4}"


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def fill(folder, names):
    shutil.rmtree(folder, ignore_errors=True)
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"my own {name}\n")
    return contents(folder)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    (folder / "s.yaml").write_text(STUDY)
    for name in ("out", "other"):
        invoked("run", folder / "s.yaml", f"name={name}", "--workspace", folder)
    return folder


@pytest.mark.system
@pytest.mark.parametrize(
    "command",
    [
        ("generate", "--size", 5, "--out", "out/a.json"),
        ("solve", *NETWORK, "--p", 2, "--out", "out"),
        ("evaluate", *NETWORK, "--hubs", "Recife", "--out", "out"),
        ("export", "memetic", "--out", "out"),
        ("report", "out", "--export", "out", "--workspace"),
        ("compare", "out", "other", "--export", "out", "--workspace"),
        ("run", "s.yaml", "--workspace", "."),
        ("tune", "s.yaml", TUNE, "--workspace", "."),
        ("sweep", "s.yaml", TUNE, "--workspace", "."),
    ],
    ids=lambda command: command[0],
)
def test_every_command_leaves_a_users_file_of_each_name(command, stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(stored / "s.yaml", tmp_path)
    command = (*command, stored) if command[-1] == "--workspace" else command
    invoked(*command)
    invoked(*command)  # Its own files are no obstacle.
    out = tmp_path / "out"
    names = [name for name in contents(out) if not name.startswith((".", "artifacts/"))]
    assert names
    for some in (names, [name for name in names if name != "journal.db"]):
        before = fill(out, some)
        with pytest.raises(InputError, match=r"is not replaced|journal\.db"):
            invoked(*command)
        assert before.items() <= contents(out).items()
    # Each file alone is refused, or is left alone, or as a settings file is moved aside.
    for name in names if command[0] in ("solve", "sweep") else ():
        (own,) = fill(out, [name]).values()
        try:
            invoked(*command)
        except InputError:
            assert contents(out)[name] == own
        assert own in contents(out).values()


def test_a_command_replaces_nothing_that_it_reads(case):
    folder = case("out-over-inputs")
    before = contents(folder)
    tables = "--nodes cities.csv --flows routes.csv --fixed-costs hubs.csv"
    with pytest.raises(InputError, match=r"hubs\.csv: is not replaced, as this command reads it"):
        invoked("solve", *tables.split(), "--p", 2, "--model", "median", "--out", ".")
    with pytest.raises(InputError, match=r"cities\.csv: is not replaced"):
        invoked("generate", "--size", 5, "--out", "cities.csv")
    assert contents(folder) == before


def test_a_study_is_not_written_over_a_users_folder(case):
    folder = case("study-overwrites-own-files")
    before = contents(folder)
    with pytest.raises(InputError, match=r"results\.csv: is not replaced"):
        invoked("run", "net", "p=2", "model=median", "--workspace", ".")
    assert contents(folder) == before


def test_a_second_export_keeps_what_was_added_to_the_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.py").write_text("def pick(search): search.cost(search.sites[: search.p])")
    export = "export", "memetic", "--set", "solver=s.py:pick", "--out", "m"
    invoked(*export)
    with Path("m/requirements.txt").open("a") as file:
        file.write("networkx==3.4\n")
    Path("m/solver/table.csv").write_text("x")
    edited = Path("m/settings.yaml").read_text() + "# Mine.\n"
    Path("m/settings.yaml").write_text(edited)
    assert "moved aside to settings-edited-1.yaml" in invoked(*export)
    assert Path("m/requirements.txt").read_text().split().count("networkx==3.4") == 1
    assert "-r requirements.txt" in Path("m/conda.yaml").read_text()
    assert Path("m/solver/table.csv").read_text() == "x"
    assert Path("m/settings-edited-1.yaml").read_text() == edited


KILLED = """
import os, sys
from sweep.cli import main
left = int(sys.argv.pop(1))
def hook(event, args):
    global left
    if event == "os.rename" and ".hubsweep-export-" not in str(args[0]):
        left -= 1
        if left < 0:
            os._exit(9)
sys.addaudithook(hook)
main()
"""


@pytest.mark.system
def test_an_export_that_is_killed_at_any_step_leaves_a_whole_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def export(version):
        Path("s.py").write_text(f"def pick(search, version={version}): ...  # {version}")
        return ["export", "memetic", "--set", "solver=s.py:pick", "--out", "m"]

    seen = set()
    for step in range(20):
        invoked(*export(1))
        status = subprocess.run([sys.executable, "-c", KILLED, str(step), *export(2)]).returncode
        flavor = mlflow.models.Model.load("m").flavors["python_function"]
        assert Path("m", flavor["code"], "hubsweep_model.py").exists()
        settings = Path("m", flavor["data"])
        version = yaml.safe_load(settings.read_text())["parameters"]["version"]
        assert (settings.parent / "solver/s.py").read_text().endswith(f"# {version}")
        seen.add((status, version))
        if status == 0:
            break
    assert seen == {(9, 1), (9, 2), (0, 2)}
    assert not list(Path("m").glob(".hubsweep-export-*"))
