"""A problem: an instance, a cost model, and the hubs to open."""

import operator
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Literal, Self, get_args
from weakref import WeakKeyDictionary

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.files.documents import Strict, as_list, validated
from hubsolver.core.fleet import Fleet
from hubsolver.core.functions.parameters import ParameterValues, checked_parameters
from hubsolver.core.functions.source import UserFunction
from hubsolver.core.instance import Floats, Instance
from hubsolver.core.model import MODELS, OWN, Allocation, checked_model, model_named, models_with
from hubsolver.core.notes import Note, Subject, as_notes
from hubsolver.core.problem_options import FACTORS, ModelParameters, ProblemOptions

if TYPE_CHECKING:
    from hubsolver.core.network import Network

DEFAULT_FACTORS = {"alpha": 0.1, "chi": 0.4, "gamma": 0.4}

_evaluators: WeakKeyDictionary["Problem", dict[str, Any]] = WeakKeyDictionary()  # For `network`.


class _Given(Strict):
    model_parameters: ParameterValues


@dataclass(frozen=True, eq=False, repr=False)
class Problem(ProblemOptions):
    """What to solve. An option left out comes from the instance's file, or else is the paper's.

    Its `notes` say what was assumed, and its `warnings` what may not be as it was meant.

    Args:
        instance: The places and their flows.
        model: "fuzzy", "crisp", "median" or "center". Or your own: a function of the problem and
            its open hubs, or "file.py:function".
        model_parameters: That function's keyword arguments.
        model_depends: Further files that it reads. They must lie in its folder.
        allocation: "multiple", or "single" to give each node one hub and keep to the instance's
            capacities. Only `median` and `center` have that.
        existing: The hubs that are open already.
        alpha: The factor on transfer between hubs. The three factors lie from 0 to 1 under `fuzzy`
            and `crisp`, and have any size under `median` and `center`.
        chi: The factor on collection.
        gamma: The factor on distribution.
        transport: Cost curves, speeds and distance limits, for `fuzzy` and `crisp`.
        fleet: A file of vehicles, or its content, by which networks are evaluated too.
        cover: Every node that has flow needs a hub within so many km.
        p: How many hubs to open besides `existing`, or "free" to let fixed costs decide.

    Raises:
        InputError: For an option that the instance cannot meet, for a table of capacities that
            would be ignored, and where the paper's distance limits were not asked for and keep
            half of the flow from the hubs.

    Example:
        >>> hubsolver.Problem(hubsolver.generate(10), model="median", p=2, alpha=0.5).p
        2
    """

    instance: Instance
    _left_out: tuple[str, ...] = field(init=False)  # The factors that the caller did not give.

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __post_init__(self) -> None:
        values = vars(self)
        instance = self.instance
        for each in fields(ProblemOptions):
            if values[each.name] is None:
                values[each.name] = each.default
        values |= self._checked_model()
        existing = instance.existing if self.existing is None else self.existing
        values["existing"] = instance.names(instance.indices(existing, "existing"))
        values["allocation"] = self.allocation or "multiple"
        values["fleet"] = None if self.fleet is None else Fleet.of(self.fleet)
        values["cover"] = self._checked_cover()
        self._check_allocation()
        if self.fleet:
            self.need_routes("a fleet")
        self._check_faults()
        self._check_capacities()
        values["_left_out"] = tuple(name for name in FACTORS if values[name] is None)
        for name in FACTORS:
            values[name] = self._factor(name)
        values["p"] = self._default_p() if self.p is None else self._checked_p(self.p)
        self.cost_model.check(self)
        # They have passed the check. A user's model meets that when it asks for a `network`.
        if (assumed := self.transport.assumed) and not self.functions:
            values["transport"] = replace(self.transport, **assumed)  # type: ignore[arg-type]

    @classmethod
    def on(cls, instance: Instance, options: ProblemOptions) -> Self:
        """The same options on another instance. It is not part of the public interface."""
        return cls(instance, **vars(ProblemOptions.of(options)))

    def __repr__(self) -> str:
        shown = ("instance", "model", "p", "existing", *FACTORS, "allocation")
        return f"Problem({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def _checked_model(self) -> dict[str, Any]:
        """A model's digest covers the files that it depends on, so they are not listed again."""
        try:
            model = checked_model(self.model or self.instance.defaults.get("model", "fuzzy"))
        except InputError as error:
            raise InputError(error, place="model") from None
        if not isinstance(model, UserFunction):
            for key in ("model_parameters", "model_depends"):
                # Those of a problem whose model has been replaced are not the caller's.
                if (value := getattr(self, key)) and not isinstance(value, ModelParameters):
                    raise InputError(
                        f"{model} has none; they are for a model of your own", place=key
                    )
            return {"model": model, "model_parameters": None, "model_depends": None}
        model = model.depending_on(map(str, as_list(self.model_depends or [])))
        given = validated(_Given, {"model_parameters": self.model_parameters or {}}, None)
        parameters = ModelParameters(checked_parameters([model], given.model_parameters))
        return {"model": model, "model_parameters": parameters, "model_depends": None}

    def network(self, hubs: Iterable[int], model: str | None = None) -> "Network":
        """The network with hubs at these indices, and the existing ones, under a built-in model.

        It has this problem's factors and transport. The model's tables are kept between calls.
        Default: this problem's own model.
        """
        name = model or self.model
        evaluators = _evaluators.setdefault(self, {})
        if name not in evaluators:
            if model_named(name) is OWN:
                raise InputError(
                    f"should be one of {', '.join(MODELS)}, not {name!r}", place="model"
                )
            plain = replace(self, model=name, cover=None, p=None)  # type: ignore[arg-type]
            evaluators[name] = plain.cost_model.evaluators[self.allocation](plain)
        evaluator = evaluators[name]
        members = set(map(operator.index, hubs))
        if members and not 0 <= min(members) <= max(members) < self.instance.n:
            raise InputError(f"hubs are indices from 0 to {self.instance.n - 1}, not {members}")
        if not members and evaluator.problem.needs_new_hub:
            raise InputError(f"{name} needs at least one hub")
        return evaluator.network(evaluator.best_with(tuple(sorted(members - {*self.frozen}))))

    def need_routes(self, what: str) -> None:
        """Refuses what a user's model cannot give. It is not part of the public interface."""
        if not self.cost_model.has_routes:
            raise InputError(f"{what} needs routes, and the model {self.model} gives only costs")

    def _check_allocation(self) -> None:
        if self.allocation not in get_args(Allocation):
            raise InputError(f"allocation must be multiple or single, not {self.allocation!r}")
        if self.allocation not in self.cost_model.evaluators:
            others = models_with(lambda model: self.allocation in model.evaluators)
            why = ", where shippers choose their own routes" if self.decentralized else ""
            raise InputError(
                f"{self.allocation} allocation does not apply under {self.model}{why}; "
                f"use the model {others}"
            )

    def _checked_cover(self) -> float | None:
        cover: object = self.cover
        if cover is None:
            return None
        if not isinstance(cover, Real) or isinstance(cover, bool) or not 0 <= float(cover) < np.inf:
            raise InputError(f"cover must be a distance of 0 or more, not {cover}")
        return float(cover)

    def _check_faults(self) -> None:
        """What could not be read of a file is an error only where it counts."""
        instance = self.instance
        if instance.capacity_fault and self.reads(Subject.CAPACITIES):
            raise InputError(f"{instance.capacity_fault} (--capacities none leaves them out)")
        if instance.handling_cost_fault and self.reads(Subject.HANDLING_COSTS):
            raise InputError(f"{instance.handling_cost_fault} (--handling-cost 0 leaves them out)")

    def _check_capacities(self) -> None:
        """Refuses to ignore a table or file of capacities, which has left a note on them."""
        notes = as_notes(self.instance.notes)
        origin = next((note for note in notes if note.subject is Subject.CAPACITIES), None)
        if origin and not self.reads(Subject.CAPACITIES):
            raise InputError(f"{origin}, but {_how_to_apply_capacities()}")

    def _factor(self, name: str) -> float:
        given = getattr(self, name)
        if given is None:
            # A benchmark file's factors belong to the classic models.
            stated = {} if self.decentralized else self.instance.defaults
            given = stated.get(name, DEFAULT_FACTORS[name])
        most = 1 if self.decentralized else 1_000_000
        if not isinstance(given, Real) or not 0 <= float(given) <= most:
            raise InputError(f"{name} must be 0 to {most:,} under {self.model}, not {given}")
        return float(given)

    def _default_p(self) -> int | Literal["free"] | None:
        stated = self.instance.defaults.get("p")
        if stated and stated <= len(self.candidates):
            return int(stated)
        return "free" if self.pays_fixed_costs else None

    def _checked_p(self, p: object) -> int | Literal["free"]:
        source = self.instance.source
        if p == "free":
            if not self.reads(Subject.FIXED_COSTS):
                cause = f"p=free needs fixed costs, and {self.model} counts none; give a number"
                raise InputError(cause, source)
            if not self.pays_fixed_costs and not self.functions:
                cause = "p=free needs fixed costs, and the instance has none; give a number"
                raise InputError(cause, source)
            if not self.candidates and not self.existing:
                raise InputError("no node may become a hub", source)
            return "free"
        least = 0 if self.existing else 1
        most = len(self.candidates)
        if not isinstance(p, Integral) or isinstance(p, bool) or not least <= int(p) <= most:
            raise InputError(
                f"p is {p}, but must be 'free' or a whole number from {least} to {most}, "
                "the number of nodes that may become a new hub",
                source,
            )
        return int(p)

    def reads(self, subject: Subject) -> bool:
        """Whether it counts here. Capacities need an allocation, and make flows count."""
        if subject is Subject.CAPACITIES and not self.allocates:
            return False
        if subject is Subject.FLOWS and (self.capacity is not None or self.fleet):
            return True
        return subject in self.cost_model.reads

    @property
    def needs_new_hub(self) -> bool:
        """Whether there is no network without one. A user's model says so by its cost."""
        return not (self.existing or self.decentralized or self.functions)

    @property
    def decentralized(self) -> bool:
        """Whether shippers choose between a hub route and the direct link."""
        return self.cost_model.direct_links

    @property
    def pays_fixed_costs(self) -> bool:
        return self.reads(Subject.FIXED_COSTS) and bool(self.instance.fixed_cost.any())

    @property
    def capacity(self) -> Floats | None:
        """The instance's capacities, where they apply."""
        return self.instance.capacity if self.reads(Subject.CAPACITIES) else None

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
        if self.instance.handling_cost is None or not self.reads(Subject.HANDLING_COSTS):
            return np.zeros(self.instance.n)
        return self.instance.handling_cost

    def transfer_costs(self, legs: np.ndarray) -> np.ndarray:
        """A ton's cost from hub to hub: the discounted leg, and the handling at a second hub."""
        return self.alpha * legs + self.handling * ~np.eye(self.instance.n, dtype=bool)

    @property
    def options(self) -> dict[str, Any]:
        """Every option as plain data, without the instance."""
        return self.to_json() | {"existing": list(self.existing)}

    @property
    def notes(self) -> tuple[Note, ...]:
        """What was assumed, besides the instance's own notes."""
        return tuple(note for note in self.all_notes() if not note.is_warning)

    @property
    def warnings(self) -> tuple[Note, ...]:
        """Reasons to doubt that the problem is the one that was meant."""
        return tuple(note for note in self.all_notes() if note.is_warning)

    @property
    def instance_notes(self) -> list[Note]:
        """The instance's notes, but for those on what this problem does not read."""
        notes = as_notes(self.instance.notes)
        return [note for note in notes if note.subject is None or self.reads(note.subject)]

    def all_notes(self, named: Mapping[str, Subject] | None = None) -> Iterator[Note]:
        """The notes and the warnings. `named` has the options that the user gave, as spelled."""
        yield from as_notes(self.instance.warnings, is_warning=True)
        if self._assumed and not (self.decentralized or self.functions):
            yield self._note_on_factors()
        if self.fleet and self.fleet.note:
            yield Note(f"about the fleet: {self.fleet.note}")
        for subject in Subject:
            options = [name for name, own in (named or {}).items() if own is subject]
            if not self.reads(subject) and (options or self._has(subject)):
                yield self._not_applied(subject, options)
        if Subject.FLOWS in self.cost_model.reads and not self.instance.flow.any():
            yield Note("every flow is 0", is_warning=True)
        else:
            yield from as_notes(self.cost_model.warnings(self), is_warning=True)

    @property
    def _assumed(self) -> list[str]:
        """The factors that the instance does not give either."""
        return [name for name in self._left_out if name not in self.instance.defaults]

    def _note_on_factors(self) -> Note:
        values = ", ".join(f"{name}={DEFAULT_FACTORS[name]:g}" for name in self._assumed)
        options = ", ".join(f"--{name}" for name in self._assumed)
        return Note(
            f"{self.model} takes the fuzzy model's {values}, as the file gives none; "
            f"CAB files take chi=gamma=1 (see {options})"
        )

    def _has(self, subject: Subject) -> bool:
        """Whether something of this subject has been given that a user would expect to count."""
        instance = self.instance
        held = {
            Subject.FIXED_COSTS: instance.fixed_cost.any(),
            Subject.HANDLING_COSTS: instance.handling_cost is not None,
            Subject.CAPACITIES: instance.capacity is not None,
            Subject.DISCOUNTS: self.factors != DEFAULT_FACTORS,
            Subject.TRANSPORT: self.transport != ProblemOptions.transport,
        }
        return bool(held.get(subject))

    def _not_applied(self, subject: Subject, options: list[str]) -> Note:
        if subject is Subject.CAPACITIES:
            why = _how_to_apply_capacities()
        else:
            why = f"{self.model} {'has' if subject is Subject.TRANSPORT else 'counts'} none"
            if options:
                why += f" ({', '.join(options)})"
            if subject is Subject.TRANSPORT:
                why += ". The speeds still give the delivery times"
        # Most files have fixed costs, so only an option that names them deserves a warning.
        is_warning = bool(options) or subject is not Subject.FIXED_COSTS
        return Note(f"the {subject} are not applied: {why}", subject, is_warning=is_warning)


def _how_to_apply_capacities() -> str:
    models = models_with(lambda model: Subject.CAPACITIES in model.reads)
    return f"they need --allocation single, under {models} (--capacities none leaves them out)"
