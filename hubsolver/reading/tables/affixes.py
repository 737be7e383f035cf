"""A matrix's labels that add a word to each name, as in "From Ash" and "Ash_in"."""

import re
from os.path import commonprefix

from hubsolver.reading.tables.columns import first_header
from hubsolver.reading.tables.ends import pair_header
from hubsolver.reading.tables.grid import EMPTY, MAX_COLUMNS, Grid
from hubsolver.reading.tables.names import key
from hubsolver.reading.tables.words import DESTINATION, ORIGIN, is_total, words

_ENDS = {"origin": ORIGIN | {"out"}, "destination": DESTINATION | {"in"}}


def take_off_affixes(grid: Grid) -> None:
    """If the rows and the columns have the same names without them, and only then."""
    if len(grid.codes) > MAX_COLUMNS:
        return
    top = first_header(grid).row
    sides = grid.codes[top + 1 :, 0], grid.codes[top, 1:]
    texts = [grid.texts(side) for side in sides]
    down, across = ([text for text in side if text and not is_total(text)] for side in texts)
    if min(len(down), len(across)) < 2 or {*map(key, down)} & {*map(key, across)}:
        return
    affixes = _affixes(down), _affixes(across)
    bare = [
        [_without(text, *own) for text in side] for side, own in zip(texts, affixes, strict=True)
    ]
    if len({*map(key, bare[0])} & {*map(key, bare[1])}) < min(
        len(down), len(across)
    ) or pair_header(grid):
        return
    codes = [[grid.code_of(name) if name else EMPTY for name in names] for names in bare]
    grid.codes = grid.codes.copy()  # Another role may have the same cells.
    grid.codes[top + 1 :, 0] = codes[0]
    grid.codes[top, 1:] = codes[1]
    taken = " and ".join(repr(affix) for own in affixes for affix in own if affix)
    grid.note(f"{taken} taken off the labels")
    rows, columns = (_end(" ".join(own)) for own in affixes)
    grid.is_turned = rows == "destination" or columns == "origin"
    if rows == columns:
        grid.warn(f"{taken} do not say which end is which, so the rows are taken as origins")
        grid.is_turned = False


def _affixes(labels: list[str]) -> tuple[str, str]:
    """What all of them start with, and end with, up to a break between words."""
    return _shared_start(labels), _shared_start([label[::-1] for label in labels])[::-1]


def _shared_start(labels: list[str]) -> str:
    start = re.match(r".*[\W_]", commonprefix(labels))  # noqa: RUF071
    return start[0] if start else ""


def _without(text: str, prefix: str, suffix: str) -> str:
    return text.removeprefix(prefix).removesuffix(suffix)


def _end(affix: str) -> str | None:
    parts = set(words(re.sub(r"[()\[\]]", " ", affix)))
    return next((end for end, known in _ENDS.items() if known & parts), None)
