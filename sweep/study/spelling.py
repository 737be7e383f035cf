"""Respells the flags of `solve` in a message as the keys that a study takes."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from hubsolver import InputError, Transport
from hubsolver.core.notes import Note
from hubsolver.core.options import options_of
from hubsolver.core.problem_options import ProblemOptions
from hubsolver.reading.options import ReadingOptions

_OPTIONS = options_of(ReadingOptions) | options_of(ProblemOptions) | options_of(Transport)
_FLAGS = "|".join(key.replace("_", "-") for key in _OPTIONS)
# What follows a flag is its value if it starts like this. Otherwise the sentence goes on.
_VALUE = r"""[\d'"]|[.,] |[^\s=]+=|(?:none|drop|single|rows|km|mi|m|nmi|cp\d+)\b"""
_FLAG = re.compile(rf"(?<![\w'\"/-])--({_FLAGS})(?![\w-])( (?={_VALUE})|(?<=sum-over) (?=\S+$))?")


def as_keys(text: str) -> str:
    """Such as `distance_unit=m` for `--distance-unit m`, and `flows=TABLE` for `--flows`."""

    def key(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        return f"{name}={'' if flag[2] else _OPTIONS[name].metavar or 'true'}"

    return _FLAG.sub(key, text)


def respelled(notes: Iterable[Note]) -> list[Note]:
    return [Note(as_keys(note), note.subject, is_warning=note.is_warning) for note in notes]


@contextmanager
def errors_with_keys() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if _FLAG.search(str(error)):
            place = error.place and as_keys(error.place)
            raise type(error)(as_keys(error.cause), error.source, place) from None
        raise
