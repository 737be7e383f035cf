"""The errors that a user may meet, and help in wording them."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cause."""


class NoneFound(RuntimeError):
    """A search found no network within the capacities, although one may exist."""


def none_found(source: str, advice: str) -> NoneFound:
    return NoneFound(
        f"{source}: no allocation within the capacities was found, though one may exist. {advice}"
    )


def suggest(word: object, choices: Iterable[str]) -> str:
    """A message's tail that offers the choice nearest to `word`, or nothing if none is near."""
    folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(str(word).casefold(), folded, n=1)
    return f"; did you mean {folded[near[0]]!r}?" if near else ""
