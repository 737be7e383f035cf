"""Writes the reference pages from the code: python -m docs.reference.make"""

import ast
import inspect
import re
import textwrap
from itertools import pairwise
from pathlib import Path

import typer

import hubsolver
import sweep
from hubsolver.request import PROBLEM, READING
from sweep.cli import app
from sweep.study import schema

FOLDER = Path(__file__).parent
NOTICE = "<!-- Made from the code by `make docs`. -->"

# The methods and properties that are meant for users.
MEMBERS = {
    hubsolver.Instance: "digest indices",
    hubsolver.Network: "warnings allocation loads routes link_flows throughput handling fleet_cost",
    hubsolver.Problem: "options notes warnings",
    hubsolver.Result: "hubs gap",
    hubsolver.Search: "cost swaps count remaining improve",
    hubsolver.Settings: "from_file to_yaml",
}


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines)


def _cell(text):
    return " ".join(text.split()).replace("|", "&#124;")


def sections(thing):
    """A docstring's opening text, and its sections by title."""
    opening, *parts = re.split(r"^(\w+):\n", inspect.getdoc(thing), flags=re.MULTILINE)
    return opening.strip(), dict(zip(parts[::2], map(textwrap.dedent, parts[1::2]), strict=True))


def entries(section):
    """Of a section with a `name: text` for each."""
    return dict(re.findall(r"^(\w+): (.*(?:\n +.*)*)", section, re.MULTILINE))


def _members(thing):
    for name in MEMBERS.get(thing, "").split():
        yield f"`{name}`", inspect.getdoc(getattr(thing, name))


def python_page():
    yield "# Python reference"
    yield "[From Python](../python.md) shows how these fit together. The examples need:"
    yield "```python\nimport hubsolver\nimport sweep\n```"
    for package in (hubsolver, sweep):
        for name in package.__all__:
            thing = getattr(package, name)
            opening, parts = sections(thing)
            yield f"## {package.__name__}.{name}"
            yield opening
            for title, heading in (("Args", "name"), ("Attributes", "name"), ("Raises", "raises")):
                if title in parts:
                    rows = [(f"`{key}`", text) for key, text in entries(parts[title]).items()]
                    yield table([heading, "meaning"], rows)
            if members := list(_members(thing)):
                yield table(["member", "meaning"], members)
            yield f"```pycon\n{parts['Example'].replace('  # doctest: +SKIP', '').strip()}\n```"


def commands_page():
    yield "# Commands and their options"
    yield (
        "The exit status is 0 when done, 2 for bad input, 128 plus the signal's number after a "
        "signal, and 1 for anything else."
    )
    commands = dict(typer.main.get_command(app).commands)
    commands["data fetch"] = commands["data"].commands["fetch"]
    for name, command in commands.items():
        yield f"## hubsweep {name}"
        yield inspect.cleandoc(command.help)
        rows = [
            (f"`{each.opts[0]}` {each.metavar or ''}", each.help or "", _default(each.default))
            for each in command.params
        ]
        yield table(["option", "meaning", "default"], rows)


def _default(value):
    is_plain = isinstance(value, str | int | float | list | Path) and value is not False
    return f"`{value}`" if is_plain and value != "" else ""


def described_keys(model):
    """The text under each field of a class of the schema."""
    body = ast.parse(inspect.getsource(model)).body[0].body
    return {
        field.target.id: text.value.value
        for field, text in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def keys_page():
    yield "# A study's keys"
    yield (
        "[Studies](../studies.md#the-file) shows a whole file. An entry of `settings` takes "
        "[the keys of a settings file](../solver.md#settings)."
    )
    parts = {
        "The study": schema.Study,
        "replicates": schema.Replicates,
        "limit": schema.Limit,
        "cases": schema.Cases,
        "tune": schema.Tune,
        "tune.memetic": schema.Memetic,
        "tune.discounts": schema.Discounts,
    }
    for title, model in parts.items():
        yield f"## {title}"
        rows = [
            (f"`{key}`", text, _default(model.model_fields[key].default))
            for key, text in described_keys(model).items()
        ]
        yield table(["key", "meaning", "default"], rows)
        if model is schema.Cases:
            yield "A case also takes these options of `solve`."
            rows = [
                (f"`{key}`", option.help, "yes" if option.crossed else "no")
                for key, option in (READING | PROBLEM).items()
            ]
            yield table(["key", "meaning", "a list gives a case for each value"], rows)


def pages():
    made = {"python.md": python_page(), "commands.md": commands_page(), "keys.md": keys_page()}
    return {FOLDER / name: "\n\n".join([*parts, NOTICE]) + "\n" for name, parts in made.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
