"""Units of distance: finding one in a heading or a name, and what it makes of the numbers."""

import math
import re

KM = {"km": 1.0, "mi": 1.609344, "m": 0.001, "nmi": 1.852}
NAMES = {"km": "km", "mi": "miles", "m": "metres", "nmi": "nautical miles"}
FEET = "--distance-scale 0.0003048"

# Each unit's words: those that can mean nothing else, and those that count only in a unit's place.
_WORDS = {
    "km": ("kms?|kilomet(re|er|ro)s?|quil[oô]metros", ""),
    "nmi": ("nmi|(nautical|naut|sea) ?(miles?|mi)|seemeilen", "nm"),
    "mi": ("miles|mileages?|milhas|millas|meilen", "mi|mile|sm"),
    "m": ("met(re|er)s|metros|mètres", "m|met(re|er)|mtrs?"),
    "feet": ("feet|yards", "ft|yds?|foot"),
    "time": (
        "minutes|hours|seconds|minutos|horas|minuten|stunden",
        "mins?|h|hrs?|s|secs?|minute|hour|days?",
    ),
    "degrees": ("degrees", "deg|°|lon|lng|long|lat|longitude|latitude"),
}
_BEFORE_A_UNIT = (
    r"^|[(\[] ?|\b(?:in|em|en|dist\w*|length|matrix|x|y|easting|northing|time|duration) "
)
UNIT_WORD = re.compile(
    "|".join(filter(None, (w for u in KM for w in _WORDS[u]))) + "|nautical|statute"
)


def units_in(text: str) -> set[str]:
    """The units in a text: keys of `KM`, or feet, time or degrees. A length hides a time."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:300]).casefold()
    text = re.sub(
        r"[^\w()\[\]°/]+|_", " ", re.sub(r"\b(km|m|mi|miles) ?(/|per) ?\w+", "", text)
    ).strip()
    found = set()
    for unit, (plain, short) in _WORDS.items():
        pattern = rf"(?<![^\W\d])({plain})(?![^\W\d])"
        if short:
            pattern += rf"|({_BEFORE_A_UNIT})({short})( ?[)\]]|( \d+)?$)"
        text, count = re.subn(pattern, " ; ", text)
        if count:
            found.add(unit)
    return found - {"time"} or found


def factor(named: str | None, unit: str | None, scale: float | None) -> float:
    """What turns distances as written into km.

    `named` is the file's unit, and `unit` and `scale` are the user's. A scale is of the numbers as
    written, so it takes the place of the file's unit, and of the user's if it is that very factor.
    """
    if scale is None:
        return KM[unit or named or "km"]
    return scale if unit is None or unit_of(scale) == unit else KM[unit] * scale


def unit_of(scale: float) -> str | None:
    """The unit other than km that a scale converts from, if any."""
    return next(
        (u for u, km in KM.items() if u != "km" and math.isclose(scale, km, rel_tol=0.01)), None
    )
