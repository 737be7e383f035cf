"""Several values in one override: 10,20,40 and 3..8 and 0.1..0.5:0.1."""

import re
from decimal import Decimal
from typing import Any, Literal

from hubsolver import InputError
from hubsolver.core.files.documents import parse_yaml
from sweep.study.limits import MAX_CASES

Kind = Literal["whole", "real", "any"]

_NUMBER = r"-?\d+(?:\.\d+)?(?:[eE]-?\d{1,2})?"
_RANGE = re.compile(rf"({_NUMBER})\.\.({_NUMBER})(?::({_NUMBER}))?")


def several(key: str, text: str, kind: Kind) -> Any:
    """The value, or the list of values, that `text` stands for."""
    override = f"{key}={text}"
    if text.lstrip()[:1] in "[{'\"":
        value = parse_yaml(text, override)
        if not isinstance(value, list) or kind == "any":
            return value
        return [each for part in value for each in _expanded(part, override)]
    parts = [part.strip() for part in text.split(",")]
    if not all(parts):
        raise InputError("a value is missing beside a comma", override)
    if number := _as_one_number(parts, kind):
        raise InputError(
            f"a comma may be part of a number or stand between values. Write {key}={number} or "
            f"{key}=[{','.join(str(int(part)) for part in parts)}]",
            override,
        )
    if len(parts) == 1 and not _RANGE.fullmatch(text):
        return parse_yaml(text, override)
    values: list[Any] = []
    for part in parts:
        if ends := _RANGE.fullmatch(part):
            values += _steps(ends[1], ends[2], ends[3], override)
        else:
            values.append(parse_yaml(part, override))
    return values


def _expanded(value: Any, override: str) -> list[Any]:
    ends = _RANGE.fullmatch(value) if isinstance(value, str) else None
    return _steps(ends[1], ends[2], ends[3], override) if ends else [value]


def _as_one_number(parts: list[str], kind: Kind) -> str | None:
    """How to write what these parts mean if their commas are decimal or separate thousands."""
    if len(parts) < 2 or not all(part.isdecimal() for part in parts):
        return None
    wholes = parts[::2]
    fractions = parts[1::2]
    if kind != "whole" and len(parts) % 2 == 0:
        # 500,1000 and 0,400 are lists: nobody writes decimals so.
        is_small = all(whole == "0" for whole in wholes) and not fractions[0].endswith("00")
        is_short = len(parts) == 2 and len(parts[1]) <= 2 and not parts[1].endswith("0")
        if is_small or (is_short and kind == "real"):
            return ",".join(map(".".join, zip(wholes, fractions, strict=True)))
    if any(part != str(int(part)) for part in parts):
        return "".join(parts) if all(len(part) == 3 for part in parts[1:]) else ".".join(parts)
    if kind == "real" and re.fullmatch(r"[1-9],\d{3}", ",".join(parts)):
        return "".join(parts)
    return None


def _steps(first: str, last: str, step: str | None, override: str) -> list[int | float]:
    low = Decimal(first)
    high = Decimal(last)
    size = Decimal(step or 1)
    is_whole = all(number == int(number) for number in (low, high, size))
    if not step and not is_whole:
        raise InputError(f"give the step too, as in {first}..{last}:0.1", override)
    if high < low or size <= 0:
        raise InputError("a range is LOW..HIGH or LOW..HIGH:STEP, with a step above 0", override)
    count = int((high - low) / size) + 1
    if count > MAX_CASES:
        raise InputError(f"{count:,} values, but a plan's limit is {MAX_CASES:,} cases", override)
    return [(int if is_whole else float)(low + index * size) for index in range(count)]
