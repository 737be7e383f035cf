"""The errors that a user may meet, and help in wording them."""

from collections.abc import Iterable
from difflib import get_close_matches


class _Located(Exception):
    """An error that reads "source: place: cause", without the parts that it lacks."""

    def __init__(self, cause: object = "", source: object = None, place: object = None) -> None:
        self.cause = str(cause)
        self.source = None if source is None else str(source)
        self.place = None if place is None else str(place)
        parts = (self.source, self.place, self.cause)
        super().__init__(": ".join(part for part in parts if part is not None))


class InputError(_Located, ValueError):
    """Input that cannot be used. Its message is the three parts together.

    Args:
        cause: What is wrong.
        source: The file, or None.
        place: The key, row or option in that file, or None.

    Example:
        >>> print(hubsolver.InputError("'x' is not a number", "flows.csv", "row 2"))
        flows.csv: row 2: 'x' is not a number
    """


class Impossible(InputError):
    """A problem that no network can meet."""


class NoneFound(_Located, RuntimeError):
    """A search found no network within the capacities or the cover, although one may exist."""


class UserCodeError(_Located, RuntimeError):
    """A user's function failed, or gave no valid answer. `traceback` is that of its own code."""

    def __init__(self, cause: object = "", source: object = None, traceback: str = "") -> None:
        super().__init__(cause, source)
        self.traceback = traceback


class Misuse(ValueError):
    """A user's function has passed or returned something that is not allowed."""


def none_found(source: str, advice: str, has_cover: bool = False) -> NoneFound:
    within = "the cover and any capacities" if has_cover else "the capacities"
    cause = f"no allocation within {within} was found, though one may exist. {advice}"
    return NoneFound(cause, source)


def suggest(word: object, choices: Iterable[str]) -> str:
    """A message's tail that offers the choice nearest to `word`, or nothing if none is near."""
    folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(str(word).casefold(), folded, n=1)
    return f"; did you mean {folded[near[0]]!r}?" if near else ""
