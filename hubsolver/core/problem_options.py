"""The options of a problem. A new one is declared here, and read by its models."""

import json
import re
from dataclasses import dataclass, fields
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, ValidatorFunctionWrapHandler, WrapValidator

from hubsolver.core.files.documents import Names
from hubsolver.core.fleet import Fleet
from hubsolver.core.functions.parameters import ParameterValues
from hubsolver.core.functions.source import UserFunction
from hubsolver.core.model import Allocation, Model, checked_model, model_named
from hubsolver.core.notes import Subject
from hubsolver.core.options import option
from hubsolver.core.transport import Transport

FACTORS = ("alpha", "chi", "gamma")

# Every stored key holds these. A later option enters only where it is not at its default, so that
# stored results are still found.
_IN_EVERY_KEY = ("model", "p", *FACTORS, "existing", "transport")


class ModelParameters(dict[str, Any]):
    """It is never changed, so it can be a part of a key."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(json.dumps(self, sort_keys=True))


def _number_or_free(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if value != "free" and not re.fullmatch(r"\d+", str(value)):
        raise ValueError(f"should be a whole number of hubs or 'free', not {value!r}")
    return handler(value)


ModelName = Annotated[str, PlainValidator(checked_model)]
HubCount = Annotated[int | Literal["free"], WrapValidator(_number_or_free)]


def _discount(leg: str, letter: str) -> Any:
    text = f"The discount factor on the cost of {leg}."
    return option(float, "X", text, subject=Subject.DISCOUNTS, crossed=True, prefix=f"{letter}=")


@dataclass(frozen=True, kw_only=True)
class ProblemOptions:
    """All of a problem but its instance. A study crosses them in this order."""

    model: str = option(
        ModelName,
        "NAME",
        "The cost model: fuzzy, crisp, median, center, or your own as FILE.py:FUNCTION.",
        crossed=True,
        prefix="",
    )
    model_parameters: dict[str, Any] | None = option(
        ParameterValues,
        "KEY=VALUE",
        "The keyword arguments of your own model.",
        crossed=True,
        is_repeated=True,
        flag="--model-parameter",
    )
    model_depends: list[str] | None = option(
        Names,
        "FILE",
        "Further files that your own model reads. They must lie in its folder.",
        is_repeated=True,
    )
    allocation: Allocation = option(
        Allocation,
        "multiple|single",
        "Whether a node may use several hubs (the default), or has a single one.",
        default="multiple",
        crossed=True,
        prefix="",
    )
    existing: tuple[str, ...] = option(
        Names, "NAMES", "The hubs that are open already and stay open, such as 1,2."
    )
    alpha: float = _discount("transfer between hubs", "α")
    chi: float = _discount("collection", "χ")
    gamma: float = _discount("distribution", "γ")
    transport: Transport = option(
        Transport,
        "FILE",
        "A YAML file with the cost curves, speeds and distance limits.",
        default=Transport(),
        subject=Subject.TRANSPORT,
        crossed=True,
    )
    fleet: Fleet | None = option(
        str,
        "FILE",
        "A YAML file of vehicles, with which the network's running cost is computed.",
        crossed=True,
        is_path=True,
    )
    cover: float | None = option(
        Annotated[float, Field(ge=0)],
        "KM",
        "The distance within which every place with flow must have a hub.",
        crossed=True,
    )
    p: int | Literal["free"] = option(
        HubCount,
        "N|free",
        "The number of hubs to open besides the existing ones, or 'free'.",
        crossed=True,
    )

    @classmethod
    def of(cls, problem: "ProblemOptions") -> Self:
        return cls(**{each.name: getattr(problem, each.name) for each in fields(cls)})

    @property
    def cost_model(self) -> Model:
        """The model's implementation. It is not part of the public interface."""
        return model_named(self.model)

    @property
    def functions(self) -> list[UserFunction]:
        """The user's model, if it is one. It is not part of the public interface."""
        return [self.model] if isinstance(self.model, UserFunction) else []

    @property
    def factors(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in FACTORS}

    @property
    def allocates(self) -> bool:
        """Whether a network is more than its hubs: each node is also given one of them."""
        return self.allocation == "single"

    def to_json(self) -> dict[str, Any]:
        """As stored keys and plans hold them."""
        data = {name: getattr(self, name) for name in _IN_EVERY_KEY}
        for each in fields(ProblemOptions):
            if getattr(self, each.name) != each.default:
                data[each.name] = getattr(self, each.name)
        for function in self.functions:
            data |= {"model": function.name, "model_digest": function.digest}
        if self.fleet:
            data["fleet"] = self.fleet.to_json()
        return data | {"transport": dict(vars(self.transport))}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        values = dict(data)
        values["existing"] = tuple(data["existing"])
        values["transport"] = Transport(**data["transport"])
        if "model_digest" in data:
            digest = values.pop("model_digest")
            values["model"] = UserFunction.known_as(data["model"], digest, "model")
            values["model_parameters"] = ModelParameters(data["model_parameters"])
        if "fleet" in data:
            values["fleet"] = Fleet.of(data["fleet"])
        return cls(**values)
