"""Matches the names in one table to the nodes of another."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from hubsolver.core.errors import InputError, suggest
from hubsolver.core.instance import Instance, check_size
from hubsolver.reading.tables.grid import Grid

ErrorFactory = Callable[[int, str], InputError]  # The error for a cause at the nth of some cells.


def key(name: str) -> str:
    """What two spellings of one name share: neither letter case nor spacing counts."""
    return " ".join(name.casefold().replace("i̇", "i").replace("ı", "i").split())


class UnknownNode(NamedTuple):
    """A name that is no node's."""

    name: str
    make_error: Callable[[str], InputError]  # The error for a cause at its first cell.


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
        self.aliases = _aliases(self.names, others)
        self.unknown_nodes: list[UnknownNode] = []

    @classmethod
    def of(cls, instance: Instance) -> Self:
        """A node is then found by its name or an alias."""
        names = cls(instance.nodes, instance.source)
        own = {key(name): i for i, name in enumerate(instance.nodes)}
        aliases = {key(alias): own[key(name)] for alias, name in instance.aliases.items()}
        names._columns = [aliases | own]
        return names

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: str) -> bool:
        return any(key(name) in column for column in self._columns)

    def name(self, position: int) -> str:
        return (*self.names, *(node.name for node in self.unknown_nodes))[position]

    def positions(
        self, grid: Grid, codes: np.ndarray, make_error: ErrorFactory, lenient: bool = False
    ) -> np.ndarray:
        """The node that each cell names.

        An unknown name is refused or, if `lenient`, joins the `unknown_nodes`. Those follow the
        nodes.
        """
        distinct = pd.unique(codes)
        texts = grid.texts(distinct)
        keys = list(map(key, texts))
        column = dict(max(self._columns, key=lambda column: sum(k in column for k in keys)))
        column |= {key(each.name): len(self) + i for i, each in enumerate(self.unknown_nodes)}
        for code, text, own in zip(distinct, texts, keys, strict=True):
            if own not in column:
                node = UnknownNode(text, partial(_error_at_first_cell, make_error, codes, code))
                if not lenient:
                    raise node.make_error(self.unknown([text]))
                column[own] = len(self) + len(self.unknown_nodes)
                self.unknown_nodes.append(node)
        position = np.zeros(len(grid.values), dtype=np.int64)
        position[distinct] = [column[k] for k in keys]
        return position[codes]

    def unknown(self, names: Sequence[str]) -> str:
        """In words, that these are no nodes."""
        first, *others = names
        if not first:
            return "the name is missing"
        more = f" (nor: {some_names(others)})" if others else ""
        return f"{first[:60]!r} is not a node of {self.source}{more}{suggest(first, self.names)}"


def _error_at_first_cell(
    make_error: ErrorFactory, codes: np.ndarray, code: int, cause: str
) -> InputError:
    return make_error(int((codes == code).argmax()), cause)


def some_names(names: Sequence[str]) -> str:
    more = [f"{len(names) - 5:,} more"] if len(names) > 5 else []
    return ", ".join([*(repr(name[:30]) for name in names[:5]), *more])


def _aliases(names: Sequence[str], others: Sequence[Sequence[str]]) -> dict[str, str]:
    """Those that stand for one node alone."""
    meanings = defaultdict(set)
    for column in (names, *others):
        for alias, name in zip(column, names, strict=True):
            meanings[alias].add(name)
    return {
        alias: min(own)
        for alias, own in meanings.items()
        if alias and len(own) == 1 and alias not in own
    }


def check_distinct(names: Sequence[str], make_error: ErrorFactory) -> None:
    seen: dict[str, str] = {}
    for at, name in enumerate(names):
        if not name:
            raise make_error(at, "the name is missing")
        if key(name) in seen:
            spelled = "" if seen[key(name)] == name else f", before as {seen[key(name)]!r}"
            raise make_error(at, f"{name!r} appears twice{spelled}")
        seen[key(name)] = name


def names_in(grid: Grid, codes: np.ndarray) -> Names:
    """The names in some cells, in the order in which they first appear."""
    found: dict[str, str] = {}
    for name in filter(None, grid.texts(pd.unique(codes))):
        found.setdefault(key(name), name)
    return Names(list(found.values()), grid.source)
