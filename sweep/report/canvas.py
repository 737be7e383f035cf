"""What all figures share: their style, and how they become files."""

import io
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Canvas

from sweep.engine.quiet import quietly
from sweep.report.table import printable

T = TypeVar("T")
Palette = defaultdict[str, str]  # The colour of each choice of settings, in all figures of a page.

PANELS = 6
# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
GREY = "#9AA0A6"
# A tuning's figures are drawn before those of the sweep, so its settings have colours of their own.
_RESERVED = {"optuna": 0, "taguchi": 1, "best": 2, "paper": 6, "default": 6}
_RESERVED |= {"confined": 3, "random": 4, "fast": 3, "thorough": 4}

_STYLE: Any = {
    "text.parse_math": False,  # A name with dollar signs is a name.
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "font.size": 9,
    "legend.frameon": False,
    "figure.dpi": 130,
    "pdf.fonttype": 42,  # Journals refuse the default kind.
    "svg.hashsalt": "hubsweep",
}


@dataclass
class Figure:
    name: str
    caption: str
    is_named_alone: bool = False  # Whether its exported files lack the prefix "figure".
    png: bytes = b""
    canvas: Canvas = field(default_factory=Canvas, repr=False)

    def saved(self, kind: str) -> bytes:
        """As a png, pdf or svg file that says neither when nor by what it was made."""
        left_out = {
            "png": ["Software"],
            "pdf": ["Creator", "Producer", "CreationDate"],
            "svg": ["Creator", "Date"],
        }
        buffer = io.BytesIO()
        with quietly(), mpl.rc_context(_STYLE):
            self.canvas.savefig(buffer, format=kind, metadata=dict.fromkeys(left_out[kind]))
        return buffer.getvalue()


@contextmanager
def painting(figure: Figure, size: tuple[float, float]) -> Iterator[Canvas]:
    """A canvas of `size` inches, which becomes the figure's PNG when the block ends."""
    with quietly(), mpl.rc_context(_STYLE):  # Missing glyphs cause warnings.
        canvas = Canvas(figsize=size, layout="constrained")
        FigureCanvasAgg(canvas)
        yield canvas
    figure.canvas = canvas
    figure.png = figure.saved("png")


@contextmanager
def panels(figure: Figure, count: int, across: int = 3, height: float = 2.7) -> Iterator[list[Any]]:
    """`count` axes in rows. Labelled lines get one legend above them all."""
    across = min(across, count)
    down = -(-count // across)
    with painting(figure, (min(10.0, 2 + 4.0 * across), height * down + 0.3)) as canvas:
        axes = [canvas.add_subplot(down, across, index + 1) for index in range(count)]
        yield axes
        legend = {
            label: line
            for ax in axes
            for line, label in zip(*ax.get_legend_handles_labels(), strict=True)
        }
        if legend:
            column = max(2, 0.5 + 0.07 * max(map(len, legend)))  # inches
            canvas.legend(
                list(legend.values()),
                list(legend),
                loc="outside upper center",
                ncols=min(len(legend), int(canvas.get_figwidth() // column)),
            )


def palette(names: Iterable[str]) -> Palette:
    """The first names get colours, and the others are grey."""
    shown = list(dict.fromkeys(names))[: len(COLOURS)]
    taken = {COLOURS[_RESERVED[name]]: name for name in shown if name in _RESERVED}
    free = (colour for colour in COLOURS if colour not in taken)
    others = [name for name in shown if name not in taken.values()]
    taken = taken | dict(zip(free, others, strict=False))
    return defaultdict(lambda: GREY, {name: colour for colour, name in taken.items()})


def short(text: str, most: int = 34) -> str:
    text = printable(text).replace("\n", " ")
    return text if len(text) <= most else text[: most - 1] + "…"


def plain_log(axis: Any) -> None:
    """Ticks of a logarithmic axis as plain numbers."""
    low, high = axis.get_view_interval()
    steps = [1.0, 1.5, 2.0, 3.0, 5.0, 7.0]
    if high > 300 * low:
        steps = [1.0]
    elif high > 5 * low:
        steps = [1.0, 2.0, 5.0]
    axis.set_major_locator(mpl.ticker.LogLocator(subs=steps))
    axis.set_major_formatter(lambda x, _: f"{x / 1000:,g}k" if x >= 10_000 else f"{x:,g}")
    axis.set_minor_locator(mpl.ticker.NullLocator())


def some(items: list[T], most: int) -> list[T]:
    """All, or `most` of them evenly spread."""
    if len(items) <= most:
        return items
    return [items[i] for i in np.linspace(0, len(items) - 1, most).round().astype(int)]
