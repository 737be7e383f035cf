"""Options as plain texts and numbers, which is how the command and a served model get them."""

import csv
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hubsolver.core.errors import InputError
from hubsolver.core.files.documents import Strict, validated
from hubsolver.core.functions.source import is_function
from hubsolver.core.instance import Instance
from hubsolver.core.notes import Note
from hubsolver.core.options import options_of
from hubsolver.core.problem import Problem
from hubsolver.core.problem_options import ProblemOptions
from hubsolver.core.transport import Transport
from hubsolver.reading.options import ReadingOptions
from hubsolver.search.settings import Settings

READING = options_of(ReadingOptions)
PROBLEM = options_of(ProblemOptions)
TRANSPORT = options_of(Transport)
OPTIONS = PROBLEM | READING | TRANSPORT


class _TransportFile(Strict):
    transport: Transport


def transport_from(data: Any, source: object) -> Transport:
    return validated(_TransportFile, {"transport": data}, source).transport


def problem_from(instance: Instance, given: Mapping[str, Any]) -> Problem:
    """`transport` and `fleet` are as `Problem` takes them. Names are joined by commas."""
    options = {name: value for name, value in given.items() if name in PROBLEM}
    limits = {name: value for name, value in given.items() if name in TRANSPORT}
    options["transport"] = replace(given.get("transport") or Transport(), **limits)
    for name in options.keys() & {"model", "allocation"}:
        if not is_function(options[name]):
            options[name] = options[name].lower()
    if "existing" in options:
        options["existing"] = node_names(options["existing"], instance)
    return Problem(instance, **options)


def flag(name: str) -> str:
    return OPTIONS[name].flag or f"--{name.replace('_', '-')}"


def notes_on(problem: Problem, given: Mapping[str, Any]) -> list[Note]:
    """The notes and warnings, with one for each given option that the model does not read."""
    asked = (name for name in given if name in OPTIONS and given[name] != "none")
    named = {flag(name): subject for name in asked if (subject := OPTIONS[name].subject)}
    return [*problem.instance_notes, *problem.all_notes(named)]


def tuned_factors(
    settings: Settings, given: Mapping[str, Any], source: object
) -> tuple[dict[str, float], Note]:
    """The tuned discounts, for a user who asks for them, and what to say. Given factors stay."""
    if not settings.discounts:
        raise InputError(f"--tuned-discounts: {source}: there are none")
    tuned = {str(name): value for name, value in settings.discounts.items() if name not in given}
    if not tuned:
        return {}, Note("--tuned-discounts is not used: every factor is given", is_warning=True)
    listed = ", ".join(f"{name}={value:g}" for name, value in tuned.items())
    return tuned, Note(f"tuned discounts are applied, as asked: {listed}")


def node_names(text: str, instance: Instance) -> list[str]:
    """Splits "A,B" into names. A name that holds a comma is recognised, quoted or not."""
    parts = next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), [])
    names = []
    parts = [part.strip() for part in parts if part.strip()]
    while parts:
        joined = {k: instance.name_of(", ".join(parts[:k])) for k in range(2, len(parts[:9]) + 1)}
        size = max((k for k in joined if joined[k] in instance.nodes), default=1)
        names.append(joined.get(size, parts[0]))
        parts = parts[size:]
    return names
