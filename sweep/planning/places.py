"""nodes.csv: how a network serves each place."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from hubsolver import Instance
from hubsolver.core.service import Places
from sweep.study.columns import Row
from sweep.workspace.outputs import Outputs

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


def places_file(outputs: Outputs, instances: Iterable[Instance]) -> str:
    """nodes.csv, unless a table of that name is the user's own, or would be read as an input."""
    is_source = any(Path(each.source).resolve() == outputs.folder.resolve() for each in instances)
    return "nodes.csv" if outputs.may_write("nodes.csv") and not is_source else "service.csv"
