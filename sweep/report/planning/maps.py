"""The map of a network: hubs, spokes and trunk links, weighted by flow."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from sweep.planning.network_map import NetworkMap
from sweep.report.canvas import COLOURS, GREY, Figure, painting, short
from sweep.report.table import money

NAMED_UP_TO = 150  # Beyond this many nodes, only hubs are named.

_SPOKE = COLOURS[5]
_TRUNK = COLOURS[1]
_EXISTING = COLOURS[0]
_LAND = "#FBFAF6"
_WATER = "#E9F0F5"
_AXES = {
    "geographic": ("longitude (°)", "latitude (°)"),
    "plane": ("x (km)", "y (km)"),
    "schematic": ("positions are inferred from the distances", ""),
}
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))


def projected(network_map: NetworkMap) -> tuple[np.ndarray, float]:
    """The points, and how much longer a unit of y is to be drawn than one of x."""
    points = np.array(network_map.points)
    if network_map.axes != "geographic":
        return points, 1.0
    if np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - 1:  # Across the date line.
        points[:, 0] %= 360
    return points, 1 / max(math.cos(math.radians(points[:, 1].mean())), 0.2)


def coastlines() -> dict[str, list[list[int]]]:
    """Rings of `land` and `water`: steps in longitude and latitude, in hundredths of a degree."""
    return dict(json.loads(Path(__file__).with_name("coastlines.json").read_text()))


def map_figure(network_map: NetworkMap) -> Figure:
    points, stretch = projected(network_map)
    hubs = network_map.hubs
    width, height = np.ptp(points, axis=0) * (1, stretch) + 1e-9
    inches = 13.0 if width > 1.6 * height else 10.0 if len(points) > 30 else 8.0
    running = network_map.fleet_cost
    cost = (
        f"cost {money(network_map.cost)}" if running is None else f"running cost {money(running)}"
    )
    figure = Figure("map", f"{network_map.title}: {len(hubs)} hubs, {cost}")
    with painting(
        figure, (inches, float(np.clip(inches * height / width, 4, 9.5)) + 0.9)
    ) as canvas:
        ax: Any = canvas.add_subplot()
        ax.set(
            title=short(figure.caption, 110),
            xlabel=_AXES[network_map.axes][0],
            ylabel=_AXES[network_map.axes][1],
        )
        heaviest = max((flow for *_, flow in network_map.spokes + network_map.trunks), default=1)
        boldest = 6 * min(1, 6 / max(len(hubs), 1))  # Many hubs have a thicket of trunk links.
        for links, colour, layer in (
            (network_map.spokes, _SPOKE, 1),
            (network_map.trunks, _TRUNK, 2),
        ):
            widths = [0.3 + boldest * (flow / heaviest) ** 0.8 for *_, flow in links]
            lines = [points[[a, b]] for a, b, _ in links]
            ax.add_collection(
                LineCollection(lines, colors=colour, linewidths=widths, alpha=0.55, zorder=layer)
            )
        weights = np.array(network_map.weights)
        sizes = 5 + (35 if len(points) <= NAMED_UP_TO else 3) * weights / (weights.max() or 1)
        ax.scatter(*points.T, s=sizes, color="#444444", zorder=3, linewidths=0)
        colours = [_EXISTING if hub in network_map.existing else _TRUNK for hub in hubs]
        ax.scatter(*points[hubs].T, s=110, marker="s", c=colours, edgecolors="white", zorder=4)
        ax.margins(0.08)
        ax.set_aspect(stretch, adjustable="datalim")
        if network_map.axes == "schematic":
            ax.set(xticks=[], yticks=[])
        if network_map.axes == "geographic":
            _draw_land(ax)
        canvas.legend(handles=_legend(network_map), loc="outside lower center", ncols=5)
        canvas.draw_without_rendering()
        canvas.set_layout_engine("none")
        others = [node for node in np.argsort(-weights) if node not in hubs]
        _name(ax, points, network_map.names, hubs, others if len(points) <= NAMED_UP_TO else [])
    figure.caption = network_map.title
    return figure


def _draw_land(ax: Any) -> None:
    coasts = coastlines()
    ax.set_facecolor(_WATER)
    for kind, colour in (("land", _LAND), ("water", _WATER)):
        rings = [np.reshape(ring, (-1, 2)).cumsum(axis=0) / 100 for ring in coasts[kind]]
        around = [ring + np.array([turn, 0]) for ring in rings for turn in (-360, 0, 360)]
        shapes = PolyCollection(around, facecolors=colour, edgecolors="#C3CCD3", linewidths=0.5)
        ax.add_collection(shapes, autolim=False).set_zorder(0)


def _legend(network_map: NetworkMap) -> list[Line2D]:
    marks = [Line2D([], [], color=_TRUNK, marker="s", markersize=8, ls="", label="new hub")]
    if network_map.existing:
        marks.append(
            Line2D([], [], color=_EXISTING, marker="s", markersize=8, ls="", label="existing hub")
        )
    for links, colour, name in (
        (network_map.trunks, _TRUNK, "trunk link"),
        (network_map.spokes, _SPOKE, "main spoke"),
    ):
        if most := max((flow for *_, flow in links), default=0):
            label = (
                f"{name}: width by flow, up to {f'{most:,.0f}' if most >= 100 else f'{most:.3g}'}"
            )
            marks.append(Line2D([], [], color=colour, lw=3, alpha=0.6, label=label))
    return marks


def _name(
    ax: Any, points: np.ndarray, names: list[str], hubs: list[int], others: list[int]
) -> None:
    """Puts each name at the first free place around its node; a spoke without one goes unnamed."""
    scale = ax.figure.dpi / 72
    radius = [(6 if node in hubs else 2) * scale for node in range(len(points))]
    pixels = ax.transData.transform(points)
    taken = [
        Bbox([pixels[node] - radius[node], pixels[node] + radius[node]])
        for node in (*hubs, *others)
    ]
    halo = [patheffects.withStroke(linewidth=2.2, foreground="white")]
    for node in (*hubs, *others):
        is_hub = node in hubs
        style = {"size": 9.5, "weight": "bold"} if is_hub else {"size": 7, "color": "#222222"}
        label = ax.annotate(
            short(names[node]), points[node], (0, 0), textcoords="offset points", zorder=5, **style
        )
        label.set(path_effects=halo, ha="center", va="center")
        box = label.get_window_extent()
        near = radius[node] / scale + 1.5
        half = np.array([box.width, box.height]) / 2 / scale
        places = [(gap, np.array(side)) for gap in (near, near + 9, near + 20) for side in _SIDES]
        for gap, side in [*places, *places[:is_hub]]:
            offset = side * (half + gap / np.hypot(*side))
            moved = box.translated(*offset * scale)
            label.set_position(offset)
            if not moved.count_overlaps(taken) and all(
                ax.bbox.contains(*c) for c in moved.corners()
            ):
                break
        else:
            if not is_hub:
                label.remove()
                continue
        taken.append(moved)
        if gap > near:
            end = ax.transData.inverted().transform(
                pixels[node] + side * gap / np.hypot(*side) * scale
            )
            ax.plot(
                *np.transpose([points[node], end]),
                color=GREY,
                lw=0.6,
                scalex=False,
                scaley=False,
                zorder=3,
            )
