"""Tells a study's cases apart: for people by a label, and for tables by their inputs."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from hubsolver import Transport
from hubsolver.core.problem_options import FACTORS
from hubsolver.request import OPTIONS
from sweep.study.case import Case
from sweep.study.columns import MODEL_PARAMETER, cell, model_inputs
from sweep.study.options import CROSSED, given

Variant = dict[str, Any]  # A line of `cases`, with one value for each of its keys.

_PREFIXES = {"instance_seed": "seed=", "demand_seed": "draw=", "demand_spread": "spread="}
_PREFIXES |= {name: option.prefix for name, option in OPTIONS.items() if option.prefix is not None}
_ALWAYS_SHOWN = ("model", "p", *FACTORS, "generate")  # The last as n.


def _part(name: str, value: object) -> str:
    is_whole = name.startswith(MODEL_PARAMETER) and isinstance(value, float)
    shown = str(value).removesuffix(".0") if is_whole else value
    return f" {_PREFIXES.get(name, name.removeprefix(MODEL_PARAMETER) + '=')}{shown}"


def shared_label(labels: Iterable[str]) -> str:
    """A label for a group of cases: the words that all their labels have."""
    first, *others = (label.split(" ") for label in labels)
    return " ".join(word for word in first if all(word in other for other in others))


def with_distinct_labels(
    cases: list[Case], variants: list[Variant], transport: list[str]
) -> list[Case]:
    """The cases, with their inputs, and their labels extended by what varies within a series.

    `transport` has the keys of that of which a line lists several values.
    """
    resolved = [
        variant
        | vars(case.options)
        | vars(case.options.transport)
        | {"fleet": variant["fleet"]}
        | model_inputs(case.options)
        for case, variant in zip(cases, variants, strict=True)
    ]
    parameters = list(dict.fromkeys(key for case in cases for key in model_inputs(case.options)))
    resolved = [dict.fromkeys(parameters) | values for values in resolved]
    shown = _input_names(variants, resolved) + parameters
    tails = _tails(cases, resolved, transport + parameters)
    return [
        replace(
            case,
            label=case.label + tail,
            series=case.series + tail,
            inputs={name: cell(values[name]) for name in shown},
        )
        for case, values, tail in zip(cases, resolved, tails, strict=True)
    ]


def _tails(cases: list[Case], resolved: list[Variant], more: list[str]) -> list[str]:
    names = [name for name in CROSSED if name not in ("generate", "p")] + more
    seen = defaultdict(set)
    for case, values in zip(cases, resolved, strict=True):
        for name in names:
            seen[case.series, name].add(values[name])
    holders: dict[str, list[str]] = defaultdict(list)  # The keys of the cases with each label.
    tails = []
    for case, values in zip(cases, resolved, strict=True):
        tail = ""
        for name in names:
            if len(seen[case.series, name]) > 1 and isinstance(values[name], str | int | float):
                tail += _part(name, values[name])
        keys = holders[case.label + tail]
        if case.key not in keys:
            keys.append(case.key)
        place = keys.index(case.key)
        tails.append(f"{tail} #{place + 1}" if place else tail)
    return tails


def _input_names(variants: list[Variant], resolved: list[Variant]) -> list[str]:
    """The options that any case was given, and the other keys that vary."""
    named = {name for variant in variants for name in given(variant)}
    shown = []
    for name in dict.fromkeys([*CROSSED, *OPTIONS, *vars(Transport())]):
        if name in (*_ALWAYS_SHOWN, "transport", "model_parameters", "model_depends"):
            continue
        values = {repr(cell(each[name])) for each in resolved}
        if name in vars(Transport()):
            is_shown = values != {repr(cell(getattr(Transport(), name)))}
        elif name in OPTIONS or name.startswith("demand"):
            is_shown = name in named
        else:
            is_shown = name in named and len(values) > 1
        if is_shown:
            shown.append(name)
    return shown
