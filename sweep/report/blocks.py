"""What the terminal, the page and the exports are all made from."""

from collections.abc import Sequence
from dataclasses import dataclass

from sweep.report.canvas import Figure
from sweep.report.table import Table


class Headline(str):
    """An answer in one sentence."""


Block = str | Table | Figure


@dataclass(frozen=True)
class Section:
    """The terminal shows the `summary`, and the `details` only if it is asked to."""

    title: str
    summary: Sequence[Block | None] = ()
    details: Sequence[Block | None] = ()
    is_folded: bool = False
    is_printed: bool = False  # On paper, even while it is folded.

    @property
    def blocks(self) -> list[Block]:
        return [block for block in (*self.summary, *self.details) if block]
