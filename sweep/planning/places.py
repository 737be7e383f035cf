"""nodes.csv: how a network serves each place."""

from collections.abc import Iterator
from pathlib import Path

from hubsolver.backend import Places
from sweep.study.columns import Row

SHARES = ("direct_share", "one_hub_share", "two_hub_share")
PLACE_COLUMNS = ("node", "hub", "km_to_hub", "sent", "received", "cost", "inbound_cost", *SHARES)


def place_rows(places: Places) -> Iterator[Row]:
    nodes = places.network.problem.instance.nodes
    for i, node in enumerate(nodes):
        row: Row = {"node": node} | dict(zip(SHARES, places.shares(i), strict=True))
        if places.network.hubs:
            row |= {"hub": nodes[places.hub[i]], "km_to_hub": float(places.distance[i])}
        figures = ("sent", "received", "cost", "inbound_cost")
        yield row | {name: float(getattr(places, name)[i]) for name in figures}


def places_path(folder: Path, sources: list[str]) -> Path:
    """nodes.csv, unless a table of that name is the user's own, or would be read as an input."""
    path = folder / "nodes.csv"
    heading = ",".join(PLACE_COLUMNS).encode()
    taken = any(Path(source).is_dir() and Path(source).samefile(folder) for source in sources)
    if path.exists() and not taken:
        with path.open("rb") as file:
            taken = not file.readline(1000).strip().endswith(heading)
    return folder / "service.csv" if taken else path
