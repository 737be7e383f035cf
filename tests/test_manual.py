"""The manual: its reference is current, its commands run, and its site is whole."""

import doctest
import inspect
import os
import re
import shutil
import subprocess
from functools import partial

import nbformat
import pytest
from nbclient import NotebookClient

import hubsolver
import sweep
from docs.reference import make
from hubsolver.request import PROBLEM, READING
from sweep.study import schema
from tests.processes import ROOT, answers, until
from tests.servers import BIN, Service

PUBLIC = [getattr(package, name) for package in (hubsolver, sweep) for name in package.__all__]


def test_the_reference_pages_are_those_that_the_code_gives():
    for path, text in make.pages().items():
        assert path.read_text("utf-8") == text, "run `make docs`"


@pytest.mark.parametrize("thing", [each for each in PUBLIC if each is not hubsolver.Search])
def test_every_parameter_is_described(thing):
    names = getattr(thing, "model_fields", None) or inspect.signature(thing).parameters
    described = make.entries(make.sections(thing)[1]["Args"])
    assert set(described) == {name for name in names if not name.startswith("_")}


def test_every_key_of_a_study_is_described():
    for model in (
        schema.Study,
        schema.Cases,
        schema.Tune,
        schema.Memetic,
        schema.Discounts,
        schema.Limit,
    ):
        options = READING | PROBLEM if model is schema.Cases else {}
        assert {*make.described_keys(model), *options} == set(model.model_fields)


@pytest.fixture(scope="module")
def beside_the_examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    (folder / "examples").symlink_to(ROOT / "examples")
    return folder


@pytest.mark.parametrize(
    "thing",
    [
        *(getattr(hubsolver, name) for name in hubsolver.__all__),
        *(pytest.param(getattr(sweep, name), marks=pytest.mark.system) for name in sweep.__all__),
    ],
)
def test_its_example_holds(thing, beside_the_examples, monkeypatch):
    monkeypatch.chdir(beside_the_examples)
    names = {"hubsolver": hubsolver, "sweep": sweep}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), names, "", None, 0)
    assert any(each.want for each in example.examples)
    assert not any(doctest.SKIP in each.options for each in example.examples)
    assert not doctest.DocTestRunner().run(example).failed


@pytest.fixture
def checkout(tmp_path):
    """A copy in which `make install` has been run."""
    for name in (
        *ROOT.glob("*.md"),
        "CITATION.cff",
        "Makefile",
        "pyproject.toml",
        "requirements.txt",
    ):
        shutil.copy2(ROOT / name, tmp_path)
    for name in ("docs", "examples", "conf"):
        shutil.copytree(ROOT / name, tmp_path / name)
    (tmp_path / ".venv").symlink_to(BIN.parent)
    return tmp_path


@pytest.mark.system
def test_the_site_builds_without_a_warning_and_names_no_other_host(checkout):
    subprocess.run(["make", "--assume-old=install", "docs"], cwd=checkout, check=True)
    pages = list((checkout / "build/site").rglob("*.html"))
    assert len(pages) > 20
    for page in pages:
        assert not re.search(r'<(script|link|img)[^>]*(src|href)="(https?:)?//', page.read_text())


@pytest.mark.system
@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/production.md",
        *(f"docs/tutorials/{name}.md" for name in ("tune", "own-model", "own-solver", "plan")),
    ],
)
def test_every_block_runs(checkout, page, request):
    """A block that is not a command is the file that the text before it names last."""
    small = {"STUDY": "smoke", "ARGS": "name=paper tune.trials=4 tune.memetic.trials=2"}
    small |= {"MLFLOW_DISABLE_TELEMETRY": "true", "no_proxy": "*"}
    env = os.environ | small | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    parts = re.split(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(), flags=re.DOTALL)
    blocks = list(zip(parts[::3], parts[1::3], parts[2::3], strict=False))
    assert blocks
    for before, language, block in blocks:
        if language in ("python", "yaml"):
            (checkout / re.findall(r"`(\w+\.(?:py|yaml))`", before)[-1]).write_text(block)
        if language != "sh":
            continue
        for command in block.replace("\\\n", "").splitlines():
            if command.startswith("make ui"):
                serve(command, checkout, env)
            elif command.startswith("mlflow models serve"):
                server = Service(["bash", "-c", command], checkout / "log", cwd=checkout, env=env)
                request.addfinalizer(server.kill)
                server.until(partial(answers, int(command.split()[-1])))
            elif not command.startswith("make test"):  # CI runs that itself.
                subprocess.run(["bash", "-c", command], cwd=checkout, env=env, check=True)


def serve(command, folder, env):
    server = Service(["bash", "-c", command], folder / "ui.log", cwd=folder, env=env)
    try:
        until(lambda: "http://127.0.0.1" in server.log.read_text())
    finally:
        server.kill()


@pytest.mark.slow
def test_the_notebook_runs(checkout):
    notebook = nbformat.read(checkout / "examples/plan.ipynb", as_version=4)
    NotebookClient(notebook, timeout=400).execute(cwd=checkout / "examples")
    assert "7 hubs save" in str(notebook.cells[-2].outputs)
