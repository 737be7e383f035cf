"""The files that `solve --out` writes."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from hubsolver import Network, Problem
from hubsolver.core.delivery import CORNERS
from hubsolver.core.fleet_plan import LINK_COLUMNS
from hubsolver.core.service import Places
from sweep.planning.network_map import map_of
from sweep.planning.places import PLACE_COLUMNS, place_rows, places_file
from sweep.report.planning.maps import map_figure
from sweep.report.web import render
from sweep.study.columns import Row
from sweep.workspace.files import as_text, write_rows
from sweep.workspace.outputs import Outputs
from tracking.journal import Json


def _routes_with_hours(places: Places) -> Any:
    """A route has hours by its hubs if it has any, and direct ones if shippers have that choice."""
    routes = places.network.routes()
    i, j = (routes[end].cat.codes.to_numpy() for end in ("origin", "destination"))
    ways = {"hours": False} | (
        {"direct_hours": True} if places.network.problem.decentralized else {}
    )
    for name, is_direct in ways.items():
        is_shown = (routes["first_hub"].notna().to_numpy() | is_direct) & (i != j)
        for corner, hours in zip(CORNERS, places.hours(i, j, is_direct), strict=True):
            routes[f"{name}_{corner}"] = np.where(is_shown, hours.round(4), np.nan)
    for column in routes.select_dtypes("category"):
        routes[column] = routes[column].map(as_text, na_action="ignore")
    return routes


def solution_files(outputs: Outputs, problem: Problem) -> list[str]:
    """The names of the files that `write_solution` writes."""
    has_routes = problem.cost_model.has_routes
    is_written = {
        "hubs.csv": True,
        "allocation.csv": problem.allocates,
        places_file(outputs, [problem.instance]): has_routes,
        "links.csv": problem.fleet,
        "routes.csv": has_routes,
        **dict.fromkeys(["solution.json", "map.png", "map.html"], True),
        "network.geojson": problem.instance.geographic and problem.instance.coordinates is not None,
    }
    return [name for name in is_written if is_written[name]]


def write_solution(
    outputs: Outputs, network: Network, places: Places | None, solution: Json
) -> None:
    problem = network.problem
    instance = problem.instance
    # Excel takes a CSV file for UTF-8 only if it starts with this mark.
    mark = "" if all(name.isascii() for name in instance.nodes) else "\ufeff"
    tables = {
        "hubs.csv": (
            ["hub", "existing"],
            [{"hub": name, "existing": name in problem.existing} for name in network.hubs],
        )
    }
    for name, table in (_tables(outputs, places) if places else tables).items():
        with outputs.replacing(name) as file:
            file.write(mark)
            write_rows(file, *table)
    if places:
        with outputs.replacing("routes.csv") as file:
            file.write(mark)
            _routes_with_hours(places).to_csv(file, index=False, lineterminator="\n")
    outputs.write("solution.json", json.dumps(solution, indent=2, ensure_ascii=False) + "\n")
    network_map = map_of(network, places, f"{Path(instance.source).name} under {problem.model}")
    outputs.write("map.png", map_figure(network_map).png)
    outputs.write("map.html", render("map.html", [network_map], name=network_map.title))
    if network_map.axes == "geographic":
        outputs.write("network.geojson", json.dumps(_geojson(network), ensure_ascii=False) + "\n")


def _tables(outputs: Outputs, places: Places) -> dict[str, tuple[list[str], list[Row]]]:
    network = places.network
    problem = network.problem
    instance = problem.instance
    hubs: list[Row] = [
        {"hub": name, "existing": name in problem.existing, "throughput": throughput}
        | {"fixed_cost": float(problem.opening_cost[instance.nodes.index(name)])}
        for name, throughput in network.throughput().items()
    ]
    columns = ["hub", "existing", "throughput", "fixed_cost"]
    tables: dict[str, tuple[list[str], list[Row]]] = {"hubs.csv": (columns, hubs)}
    if allocation := network.allocation:
        columns += "load", "capacity"
        for row, (hub, load) in zip(hubs, network.loads().items(), strict=True):
            row |= {"load": load, "capacity": network.capacities.get(hub)}
        rows: list[Row] = [{"node": node, "hub": hub} for node, hub in allocation.items()]
        tables["allocation.csv"] = ["node", "hub"], rows
    tables[places_file(outputs, [instance])] = [*PLACE_COLUMNS], [*place_rows(places)]
    if network.fleet_plan:
        tables["links.csv"] = [*LINK_COLUMNS], [*network.fleet_plan.rows()]
    return tables


def _geojson(network: Network) -> dict[str, Any]:
    """Every node, and every link that hub routes use, with its flow in both directions."""
    instance = network.problem.instance
    has_routes = network.problem.cost_model.has_routes
    throughput: dict[str, Any] = network.throughput() if has_routes else dict.fromkeys(network.hubs)
    assert instance.coordinates is not None
    names = instance.nodes
    points = [
        [x if abs(x) <= 180 else (x + 180) % 360 - 180, y] for x, y in instance.coordinates.tolist()
    ]

    def feature(shape: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
        return {
            "type": "Feature",
            "geometry": {"type": shape, "coordinates": coordinates},
            "properties": properties,
        }

    features = [
        feature(
            "Point",
            point,
            name=name,
            kind="hub" if name in throughput else "node",
            throughput=throughput.get(name, 0),
        )
        for name, point in zip(names, points, strict=True)
    ]
    if allocation := network.allocation:
        loads = network.loads()
        capacities = network.capacities
        for point, (name, hub) in zip(features, allocation.items(), strict=True):
            point["properties"] |= {
                "hub": hub,
                "load": loads.get(name),
                "capacity": capacities.get(name),
            }
    flows = network.link_flows() if has_routes else np.zeros((1, 1))
    for a, b in zip(*(flows + flows.T).nonzero(), strict=True):
        if a < b:
            kind = "trunk" if names[a] in throughput and names[b] in throughput else "spoke"
            ends = {"from": names[a], "to": names[b]}
            line = _line(points[a], points[b])
            features.append(feature(*line, kind=kind, flow=flows[a, b] + flows[b, a], **ends))
    return {"type": "FeatureCollection", "features": features}


def _line(start: list[float], end: list[float]) -> tuple[str, list[Any]]:
    """A link the short way round, cut where it crosses the antimeridian (RFC 7946, 3.1.9)."""
    x0, y0 = start
    x1, y1 = end
    if abs(x1 - x0) <= 180:
        return "LineString", [start, end]
    edge = math.copysign(180, x0)
    y = y0 + (y1 - y0) * (edge - x0) / (x1 + 2 * edge - x0 or 1)
    return "MultiLineString", [[start, [edge, y]], [[-edge, y], end]]
