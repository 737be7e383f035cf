"""The words by which people name tables, columns and totals."""

import re
import unicodedata

from hubsolver.reading.units import UNIT_WORD


def _set(text: str) -> set[str]:
    return set(text.split())


TABLES = {
    "nodes": "nodes node cities city locations location sites site places points towns",
    "flows": "flows flow demand demands od volume volumes traffic shipments",
    "distances": "distances distance dist km",
}

# For a name, earlier words are preferred where a table has several such columns.
NODE_COLUMNS = {
    "name": "name nodename cityname locationname sitename placename names node nodes city cities "
    "location site place town label nome nombre cidade ciudad code nodeid id",
    "latitude": "latitude lat latitudedeg latdeg latitud",
    "longitude": "longitude lon lng long longitudedeg londeg longitud",
    "x": "x xkm xcoord xcoordinate coordx easting xcentroid centroidx",
    "y": "y ykm ycoord ycoordinate coordy northing ycentroid centroidy",
    "fixed_cost": "fixedcost fixedcosts fixedhubcost hubfixedcost hubcost openingcost setupcost "
    "fixed cost",
    "time_sensitivity": "timesensitivity sensitivity a",
    "choice_constant": "choiceconstant constant a0",
    "existing": "existing existinghub isexisting isexistinghub ishub hub currenthub open isopen",
    "candidate": "candidate iscandidate hubcandidate candidatehub canbehub maybehub maybecomehub "
    "canbeahub canbecomehub eligible hubeligible allowed huballowed",
}
HUB_COLUMNS = {
    "capacity": "capacity capacities hubcapacity maxcapacity capacitylimit cap capacidade "
    "capacidad",
    "handling_cost": "handlingcost handlingcosts hubhandlingcost handlingfee handlingcharge "
    "handlingrate handlingcostton handlingcosttonne handlingcostunit unithandlingcost "
    "handlingperton handlingpertonne handlingpert",
}
ASSIGNMENT_COLUMNS = {
    "node": "node spoke customer origin " + NODE_COLUMNS["name"],
    "hub": "hub hubs assignedhub assignedto allocatedhub allocatedto allocation assignment",
}

PAIR_COLUMNS = {
    "origin": "origin from source src orig o i start origem origen",
    "destination": "destination to target dest dst d j end destino",
    "flows": "flow flows demand volume tons tonnes tonnage quantity qty amount weight trips "
    "shipments traffic w fluxo",
    "distances": "distance distances dist km kilometres kilometers length miles distancia",
}

# Further words that mark a heading, wherever in it they stand.
ORIGIN = _set("origin orig origem origen origine from source src departure start o")
DESTINATION = _set("destination dest destino to target dst arrival end d")
QUANTITY = _set(
    "flow flows demand volume tons tonnes tonnage quantity qty amount weight trips shipments "
    "traffic passengers pax count pallets parcels packages freight mail cargo seats flights "
    "containers teu kg loads orders people persons commuters migrants vehicles trucks passageiros "
    "pasajeros"
)
YEAR = _set("year years yr fy yyyy ano jahr annee anno yil")
SCENARIO = _set("scenario scenarios scen cenario escenario szenario senaryo variant forecast")
PERIOD = YEAR | _set(
    "quarter qtr month week day date period season hour mes dia monat mois mese ay yyyymm"
)
CLASS = _set("id code class type group mode rank index unnamed zip fips band category bucket")
SERIAL = _set("no nr num number serial ref reference key")
MONEY = _set("cost price fare rate tariff revenue income margin sales profit usd eur gbp brl")
NO_QUANTITY = (
    CLASS
    | MONEY
    | _set("time duration delay speed percent")
    | _set("lat latitude lon lng long longitude distance dist km miles")
)
UNIT = {"unit", "units", "uom", "measure", "unidade", "unidad", "einheit", "unite"}
_TIME = {"year", "yr", "annual", "month", "week", "day", "hour"}  # A cost for these is not a ton's.

# "Cost per t" and "cost (€/ton)", but not "cost per year" or "cost per hub".
_RATE = re.compile(
    r"((?<![a-z])per|costper|/)[\s_]*(?![\s_]|(year|yr|y|a|annum|month|week|day|hub|site|node|city|location)(?![a-z]))"
    r"|cost[\s_]+t$"
)
_TOTALS = re.compile(
    r"(grand|sub|row|column|col)?(totals?|sum)(general|geral|in|out|flow|flows)?"
    r"|all|totale|summe|gesamt|toplam"
)
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")

YES = {"yes", "y", "true", "t", "1", "x", "✓", "✔", "sim", "si", "ja", "oui", "evet", "verdadeiro"}
NO = {"no", "n", "false", "f", "0", "-", "nao", "nein", "non", "hayır", "falso"}


def plain(text: str) -> str:
    """`text` in small letters without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words(text: str) -> list[str]:
    """The words of a heading, without a unit in brackets."""
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", _CAMEL.sub(" ", text[:200]))
    return re.findall(r"[^\W_]+", plain(text))


def is_rate(heading: str) -> bool:
    return bool(_RATE.search(plain(heading)))


def is_total(text: str) -> bool:
    return bool(_TOTALS.fullmatch("".join(words(text))))


def table_role(name: str) -> str | None:
    """Which table a file or sheet of this name holds. "city distances" holds distances."""
    found = {word.rstrip("0123456789") for word in words(name)}
    roles = ("distances", "flows", "nodes")
    return next((role for role in roles if found & set(TABLES[role].split())), None)


def column_role(heading: str, roles: dict[str, str]) -> tuple[str, int] | None:
    """A heading's role and how far down that role's words it stands."""
    parts = words(heading)
    fillers = {"city", "node", "name", "id", "code", "site", "location", "per", "year", "annual"}
    fillers |= {"in", "t", "deg", "degrees", "usd", "eur", "brl", "hour", "road", "a", "an"}
    trimmed = [part for part in parts if part not in fillers]
    without_unit = [part for part in trimmed if part not in ("km", "tons", "tonnes", "miles")]
    bare = [part for part in trimmed if not UNIT_WORD.fullmatch(part)]
    for penalty, key in enumerate(map("".join, (parts, trimmed, without_unit, bare))):
        for role, known in roles.items():
            if key in known.split() and (penalty < 3 or role in ("x", "y", "distances")):
                if role == "fixed_cost" and is_rate(heading):
                    return None
                if role == "handling_cost" and not _TIME.isdisjoint(
                    re.findall("[a-z]+", plain(heading))
                ):
                    return None
                return role, known.split().index(key) + 100 * penalty
    return None
