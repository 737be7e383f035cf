"""How goods travel under the models that have direct links."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.notes import Subject
from hubsolver.core.options import option

Speed = tuple[float, float, float]


class _Assumed(float):
    """A distance limit that the user has not given."""


@dataclass(frozen=True)
class Transport:
    """The cost curves, speeds and distance limits of `fuzzy` and `crisp`. Defaults are the paper's.

    Args:
        direct_curve: (c, e), for a cost of c·d^e per ton sent direct over d km.
        leg_curve: (c, e) for a leg of a hub route, before its discount.
        speed_no_hub: (low, most likely, high) in km/h, between two places that are not hubs.
        speed_one_hub: (low, most likely, high) where one end is a hub.
        speed_two_hubs: (low, most likely, high) between two hubs.
        direct_below: Flow over fewer km than this must go direct.
        max_access: A place may use only hubs within so many km.

    Example:
        >>> in_a_city = hubsolver.Transport(direct_below=5, max_access=30)
        >>> hubsolver.Problem(hubsolver.generate(10), transport=in_a_city).transport.max_access
        30.0
    """

    direct_curve: tuple[float, float] = (3.0675, 0.438)
    leg_curve: tuple[float, float] = (1.1364, 0.519)
    speed_no_hub: Speed = (40.0, 60.0, 80.0)
    speed_one_hub: Speed = (55.0, 75.0, 100.0)
    speed_two_hubs: Speed = (80.0, 100.0, 120.0)
    direct_below: float = option(
        float,
        "KM",
        "Flow over a shorter distance than this goes direct. Default: 400.",
        default=_Assumed(400),
        subject=Subject.TRANSPORT,
    )
    max_access: float = option(
        float,
        "KM",
        "The longest leg to or from a hub. Default: 1000.",
        default=_Assumed(1000),
        subject=Subject.TRANSPORT,
    )

    def __post_init__(self) -> None:
        for name, given in asdict(self).items():
            value = np.array(given, dtype=float)
            if name.endswith("curve"):
                rule = "a coefficient above 0 (at most 1e9) and an exponent above 0 (at most 3)"
                good = value.shape == (2,) and 0 < value[0] <= 1e9 and 0 < value[1] <= 3
            elif name.startswith("speed"):
                rule = "three speeds with 0.001 <= low <= mode <= high"
                good = value.shape == (3,) and 1e-3 <= value[0] <= value[1] <= value[2] < math.inf
            else:
                rule = "a distance of 0 or more"
                good = value.shape == () and bool(value >= 0)
            if not good:
                raise InputError(f"transport.{name} must be {rule}, not {given}")
            if not isinstance(given, _Assumed):
                vars(self)[name] = tuple(value.tolist()) if value.shape else float(value)

    @property
    def assumed(self) -> dict[str, float]:
        """The distance limits that were left out. It is not part of the public interface."""
        return {name: float(km) for name, km in vars(self).items() if isinstance(km, _Assumed)}

    @property
    def speeds(self) -> tuple[Speed, Speed, Speed]:
        """By the number of hubs on a route."""
        return self.speed_no_hub, self.speed_one_hub, self.speed_two_hubs

    @property
    def has_default_speeds(self) -> bool:
        return self.speeds == Transport().speeds

    @property
    def has_default_curves(self) -> bool:
        usual = Transport()
        return (self.direct_curve, self.leg_curve) == (usual.direct_curve, usual.leg_curve)
