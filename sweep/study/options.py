"""The solver's options, as the command and studies take them."""

from collections.abc import Mapping
from typing import Any

from hubsolver.core.notes import Subject
from hubsolver.request import OPTIONS, PROBLEM, READING

# A study's keys that may hold several values. The last varies fastest.
CROSSED = (
    "generate",
    "instance_seed",
    "file",
    *(name for name, option in READING.items() if option.crossed),
    "demand_spread",
    "demand_seed",
    *(name for name, option in PROBLEM.items() if option.crossed and name != "p"),
    "new_hubs",
    "p",
)

_SUBJECTS = {name: option.subject for name, option in OPTIONS.items() if option.subject}
_SUBJECTS["demand_spread"] = Subject.FLOWS


def given(values: Mapping[str, Any]) -> dict[str, Any]:
    """Without what was left out."""
    return {name: value for name, value in values.items() if not (value is None or value is False)}


def subjects_of(values: Mapping[str, Any]) -> dict[str, Subject]:
    """What each given option is about. The word `none` asks for nothing, so it is about nothing."""
    return {
        name: _SUBJECTS[name]
        for name, value in given(values).items()
        if name in _SUBJECTS and value != "none"
    }
