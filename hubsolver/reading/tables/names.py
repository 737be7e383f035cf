"""Matches the names in one table to the nodes of another."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from hubsolver.core.errors import InputError, suggest
from hubsolver.core.instance import check_size
from hubsolver.reading.tables.grid import Grid

Blame = Callable[[int, str], InputError]  # The error for a cause at the nth of some cells.


def key(name: str) -> str:
    """What two spellings of one name share: neither letter case nor spacing counts."""
    return " ".join(name.casefold().replace("i̇", "i").replace("ı", "i").split())


class Names:
    """The nodes in order. Without a nodes table, the distances name them."""

    def __init__(
        self, names: Sequence[str], source: str, others: Sequence[Sequence[str]] = ()
    ) -> None:
        """`others` are further columns that tell the nodes apart, such as their ids."""
        check_size(len(names), source)
        self.names = tuple(names)
        self.source = source
        columns = [{key(name): i for i, name in enumerate(column)} for column in (names, *others)]
        self._columns = [column for column in columns if len(column) == len(names)]

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: str) -> bool:
        return any(key(name) in column for column in self._columns)

    def positions(self, grid: Grid, codes: np.ndarray, blame: Blame) -> np.ndarray:
        """The node that each cell names."""
        distinct = pd.unique(codes)
        keys = [key(text) for text in grid.texts(distinct)]
        column = max(self._columns, key=lambda column: sum(k in column for k in keys))
        if strangers := [code for code, k in zip(distinct, keys, strict=True) if k not in column]:
            name = grid.text(strangers[0])
            others = [repr(grid.text(code)[:30]) for code in strangers[1:6]]
            if len(strangers) > 6:
                others.append(f"{len(strangers) - 6:,} more")
            more = f" (nor: {', '.join(others)})" if others else ""
            unknown = (
                f"{name[:60]!r} is not a node of {self.source}{more}{suggest(name, self.names)}"
            )
            raise blame(
                int((codes == strangers[0]).argmax()), unknown if name else "the name is missing"
            )
        position = np.zeros(len(grid.values), dtype=np.int64)
        position[distinct] = [column[k] for k in keys]
        return position[codes]


def check_distinct(names: Sequence[str], blame: Blame) -> None:
    seen: dict[str, str] = {}
    for at, name in enumerate(names):
        if not name:
            raise blame(at, "the name is missing")
        if key(name) in seen:
            spelled = "" if seen[key(name)] == name else f", before as {seen[key(name)]!r}"
            raise blame(at, f"{name!r} appears twice{spelled}")
        seen[key(name)] = name


def names_in(grid: Grid, codes: np.ndarray) -> Names:
    """The names in some cells, in the order in which they first appear."""
    found: dict[str, str] = {}
    for name in filter(None, grid.texts(pd.unique(codes))):
        found.setdefault(key(name), name)
    return Names(list(found.values()), grid.source)
