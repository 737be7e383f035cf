"""The rows that tell a single allocation: each node's hub, and each hub's load."""

from collections.abc import Sequence

from sweep.results.summary import Summary
from sweep.study.columns import Row

COLUMNS = {
    "allocation.csv": ("case", "settings", "node", "hub"),
    "loads.csv": ("case", "settings", "hub", "load", "capacity"),
}


def allocation_rows(summary: Summary, nodes: Sequence[str]) -> dict[str, list[Row]]:
    """Of a case's best network, by the file's name. Under multiple allocation there are none."""
    best = summary.best
    own = {"case": summary.case.label, "settings": summary.case.settings_name}
    if not best or not best.loads:
        return {}
    hub_of = best.assignment(nodes) or {}
    loads = zip(best.hubs, best.loads, strict=True)
    return {
        "allocation.csv": [{**own, "node": node, "hub": hub} for node, hub in hub_of.items()],
        "loads.csv": [{**own, "hub": h, "load": load, "capacity": c} for h, (load, c) in loads],
    }
