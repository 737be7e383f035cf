"""A problem: an instance, a cost model, and the hubs to open."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np

from hubsolver.core.errors import InputError, suggest
from hubsolver.core.instance import Instance
from hubsolver.models import MODELS, Model

DEFAULT_FACTORS = {"alpha": 0.1, "chi": 0.4, "gamma": 0.4}

Speed = tuple[float, float, float]
Allocation = Literal["multiple", "single"]


@dataclass(frozen=True)
class Transport:
    """The cost curves, speeds and distance limits of `fuzzy` and `crisp`; defaults are the paper's.

    A curve (c, e) prices a ton over d km at c·d^e. A speed is (low, mode, high) in km/h.
    """

    direct_curve: tuple[float, float] = (3.0675, 0.438)
    leg_curve: tuple[float, float] = (1.1364, 0.519)
    speed_no_hub: Speed = (40.0, 60.0, 80.0)
    speed_one_hub: Speed = (55.0, 75.0, 100.0)
    speed_two_hubs: Speed = (80.0, 100.0, 120.0)
    direct_below: float = 400.0
    max_access: float = 1000.0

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
                rule, good = "a distance of 0 or more", value.shape == () and bool(value >= 0)
            if not good:
                raise InputError(f"transport.{name} must be {rule}, not {given}")
            vars(self)[name] = tuple(value.tolist()) if value.shape else float(value)


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """What to solve. An option left out comes from the instance's file, or else is the paper's.

    `p` is how many hubs to open besides `existing`, or "free". `chi`, `alpha` and `gamma` discount
    collection, transfer and distribution: 0 to 1 under `fuzzy` and `crisp`, any size under `median`
    and `center`. With `allocation="single"` those two give each node one hub, and keep to the
    instance's capacities. `notes` says which factors were assumed. Raises InputError for an option
    that the instance cannot meet.
    """

    instance: Instance
    model: str
    p: int | Literal["free"] | None
    existing: tuple[str, ...]
    alpha: float
    chi: float
    gamma: float
    transport: Transport = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    allocation: Allocation

    def __init__(
        self,
        instance: Instance,
        *,
        model: str | None = None,
        p: int | Literal["free"] | None = None,
        existing: Iterable[str | int] | None = None,
        alpha: float | None = None,
        chi: float | None = None,
        gamma: float | None = None,
        transport: Transport | None = None,
        allocation: Allocation | None = None,
    ) -> None:
        model = model or instance.defaults.get("model", "fuzzy")
        if model not in MODELS:
            hint = suggest(model, MODELS)
            raise InputError(f"model: {model!r} is not one of {', '.join(MODELS)}{hint}")
        frozen = instance.indices(instance.existing if existing is None else existing, "existing")
        values = vars(self)
        values.update(instance=instance, model=model, existing=instance.names(frozen))
        values.update(transport=transport or Transport())
        values["allocation"] = self._checked_allocation(allocation or "multiple")
        if instance.handling_cost_fault and self.cost_model.sums_costs:
            raise InputError(f"{instance.handling_cost_fault} (--handling-cost 0 leaves them out)")
        factors = {"alpha": alpha, "chi": chi, "gamma": gamma}
        for name, given in factors.items():
            values[name] = self._factor(name, given)
        values["notes"] = self._notes([name for name, given in factors.items() if given is None])
        values["p"] = self._default_p() if p is None else self._checked_p(p)

    def _checked_allocation(self, allocation: str) -> str:
        if allocation not in get_args(Allocation):
            raise InputError(f"allocation must be multiple or single, not {allocation!r}")
        if allocation == "single" and self.decentralized:
            raise only_classic("single allocation does", self.model)
        if allocation == "single" and self.instance.capacity_fault:
            raise InputError(f"{self.instance.capacity_fault} (--capacities none leaves them out)")
        return allocation

    def _factor(self, name: str, given: float | None) -> float:
        if given is None:
            # A benchmark file's factors belong to the classic models.
            stated = {} if self.decentralized else self.instance.defaults
            given = stated.get(name, DEFAULT_FACTORS[name])
        most = 1 if self.decentralized else 1_000_000
        if not isinstance(given, Real) or not 0 <= float(given) <= most:
            raise InputError(f"{name} must be 0 to {most:,} under {self.model}, not {given}")
        return float(given)

    def _notes(self, left_out: list[str]) -> tuple[str, ...]:
        assumed = [name for name in left_out if name not in self.instance.defaults]
        if self.decentralized or not assumed:
            return ()
        values = ", ".join(f"{name}={DEFAULT_FACTORS[name]:g}" for name in assumed)
        options = ", ".join(f"--{name}" for name in assumed)
        return (
            f"{self.model} takes the fuzzy model's {values}, as the file gives none; "
            f"CAB files take chi=gamma=1 (see {options})",
        )

    def _default_p(self) -> int | Literal["free"] | None:
        stated = self.instance.defaults.get("p")
        if stated and stated <= len(self.candidates):
            return int(stated)
        return "free" if self.pays_fixed_costs else None

    def _checked_p(self, p: object) -> int | Literal["free"]:
        source = self.instance.source
        if p == "free":
            if not self.pays_fixed_costs:
                why = (
                    "the instance has none"
                    if self.cost_model.sums_costs
                    else f"{self.model} counts none"
                )
                raise InputError(f"{source}: p=free needs fixed costs, and {why}; give a number")
            if not self.candidates and not self.existing:
                raise InputError(f"{source}: no node may become a hub")
            return "free"
        least, most = (0 if self.existing else 1), len(self.candidates)
        if not isinstance(p, Integral) or isinstance(p, bool) or not least <= int(p) <= most:
            raise InputError(
                f"{source}: p is {p}, but must be 'free' or a whole number from {least} to {most}, "
                "the number of nodes that may become a new hub"
            )
        return int(p)

    @property
    def cost_model(self) -> Model:
        """The model's implementation. It is not part of the public interface."""
        return MODELS[self.model]

    @property
    def needs_new_hub(self) -> bool:
        """Whether there is no network without one."""
        return not self.existing and not self.decentralized

    @property
    def decentralized(self) -> bool:
        """Whether shippers choose between a hub route and the direct link."""
        return self.cost_model.direct_links

    @property
    def pays_fixed_costs(self) -> bool:
        return self.cost_model.sums_costs and bool(self.instance.fixed_cost.any())

    @cached_property
    def frozen(self) -> tuple[int, ...]:
        """The positions of the existing hubs."""
        return tuple(self.instance.indices(self.existing))

    @cached_property
    def candidates(self) -> tuple[int, ...]:
        """The positions of the nodes that may become a new hub."""
        named = self.instance.candidates
        allowed = range(self.instance.n) if named is None else self.instance.indices(named)
        return tuple(sorted(set(allowed) - set(self.frozen)))

    @cached_property
    def opening_cost(self) -> np.ndarray:
        """What each node costs to have as a hub: nil for existing hubs, and under `center`."""
        cost = self.instance.fixed_cost * self.pays_fixed_costs
        cost[list(self.frozen)] = 0
        return cost

    @cached_property
    def handling(self) -> np.ndarray:
        """What a ton costs at each node as a hub: nil under `center`."""
        own = self.instance.handling_cost
        return own if own is not None and self.cost_model.sums_costs else np.zeros(self.instance.n)

    def transfer_costs(self, legs: np.ndarray) -> np.ndarray:
        """A ton's cost from hub to hub: the discounted leg, and the handling at a second hub."""
        return self.alpha * legs + self.handling * ~np.eye(self.instance.n, dtype=bool)

    @property
    def options(self) -> dict[str, Any]:
        """Every option as plain data, without the instance."""
        names = ["model", "p", "alpha", "chi", "gamma"]
        if self.allocation == "single":
            names.append("allocation")
        plain = {name: getattr(self, name) for name in names}
        return plain | {"existing": list(self.existing), "transport": asdict(self.transport)}

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt that the problem is the one that was meant."""
        found = self.instance.warnings
        if self.instance.capacity is not None and self.allocation == "multiple":
            found += (
                "the capacities are not applied: they need --allocation single, under median or "
                "center (--capacities none leaves them out)",
            )
        if self.instance.handling_cost is not None and not self.cost_model.sums_costs:
            found += (f"the handling costs are not applied: {self.model} counts none",)
        if not self.instance.flow.any() and self.cost_model.sums_costs:
            return (*found, "every flow is 0")
        return (*found, *self.cost_model.warnings(self))


def only_classic(what: str, model: str) -> InputError:
    """The refusal of an option that a decentralized model has no place for."""
    return InputError(
        f"{what} not apply under {model}, where shippers choose their own routes; "
        "use the model median or center"
    )


def check_capacities_option(problem: Problem, given: object) -> None:
    """Refuses a file of capacities that was named for a model which can never apply them."""
    if problem.decentralized and given is not None and str(given) != "none":
        raise only_classic(f"{given}: capacities do", problem.model)
