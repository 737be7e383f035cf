"""Pages that are one file each, and ask for nothing from anywhere."""

import hashlib
import re
from base64 import b64encode
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader

from sweep.planning.network_map import NetworkMap
from sweep.planning.scenarios import EXTENDED
from sweep.report.blocks import Headline
from sweep.report.canvas import Figure
from sweep.report.planning.fleet import about_the_fleet
from sweep.report.planning.maps import coastlines, projected
from sweep.report.table import Best, Table, amount, decimals_for
from sweep.study.grouping import grouped
from tracking.journal import Json

FOLDER = Path(__file__).parent


def render(template: str, maps: list[NetworkMap], **values: Any) -> str:
    """Only the scripts named here may run, so no name can become one."""
    scripts = []
    styles = [_text("page.css")]
    if maps:
        leaflet = re.sub(r"//# sourceMappingURL=.*", "", _text("vendor/leaflet/leaflet.js"))
        scripts = [leaflet, _text("map.js")]
        styles = [_text("vendor/leaflet/leaflet.css"), *styles, _text("map.css")]
    hashes = (b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    environment = Environment(loader=FileSystemLoader(FOLDER), autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    for kind in (Best, Headline, Figure, Table):
        environment.tests[kind.__name__.lower()] = lambda value, kind=kind: isinstance(value, kind)
    environment.filters["base64"] = lambda data: b64encode(data).decode()
    return environment.get_template(template).render(
        scripts=scripts,
        styles=styles,
        allowed=" ".join(f"'sha256-{each}'" for each in hashes) or "'none'",
        atlas=_atlas(maps) if maps else None,
        **values,
    )


def _text(name: str) -> str:
    return (FOLDER / name).read_text("utf-8")


def _atlas(maps: list[NetworkMap]) -> Json:
    """What map.js shows. The maps of one title share their nodes."""
    problems = []
    for title, own in grouped(maps, lambda network_map: network_map.title).items():
        points, stretch = projected(own[0])
        first = own[0]
        shared = {name: getattr(first, name) for name in ("names", "axes", "weights", "sums_costs")}
        shared["full_names"] = [first.full_names.get(name, name) for name in first.names]
        problems.append(
            {"title": title, "points": points.tolist(), "stretch": stretch, **shared}
            | {"scenarios": [_scenario(network_map, own) for network_map in own]}
        )
    geographic = any(network_map.axes == "geographic" for network_map in maps)
    return {"problems": problems, "coasts": coastlines() if geographic else None}


def _scenario(network_map: NetworkMap, among: list[NetworkMap]) -> Json:
    own = ("hubs", "existing", "spokes", "trunks", "figures", "routes", "role", "hauls")
    has_fleet = network_map.fleet_cost is not None
    kind, name = ("fleet_cost", "running cost") if has_fleet else ("cost", "cost")
    cost = amount(getattr(network_map, kind), decimals_for(getattr(each, kind) for each in among))
    heading: Json = {"name": network_map.scenario, "cost": f"{name} {cost}", "has_fleet": has_fleet}
    heading["fleet_note"] = about_the_fleet(network_map.fleet_note)
    if network_map.scenario == EXTENDED:
        heading["caveat"] = (
            "Under the fuzzy model this is a fuzzy cost, where those of GA1's networks are crisp."
        )
    return heading | {name: getattr(network_map, name) for name in own}
