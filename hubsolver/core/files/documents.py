"""Reads YAML files into validated models, with one clear message for what is wrong."""

import re
import unicodedata
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from hubsolver.core.errors import InputError, suggest
from hubsolver.core.files.text import decoded, read_bytes

T = TypeVar("T")
Schema = TypeVar("Schema", bound=BaseModel)

MOST_BYTES = 4 * 2**20
MOST_KEYS = 5000  # In one mapping.
MOST_REPEATED = 200_000  # The characters that aliases may stand for, in all.


def _whole(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"\d{1,15}\.?\d*([eE]\+?\d)?", value):
        return float(value)
    return value


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Whole = Annotated[int, BeforeValidator(_whole)]  # Also written as 1e3.
Several = Annotated[list[T], BeforeValidator(as_list), Field(min_length=1)]  # Or just one.
Names = Annotated[list[str], BeforeValidator(as_list)]


class Strict(BaseModel):
    """A frozen model that refuses unknown keys."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )


class _Loader(yaml.SafeLoader):
    """Refuses doubled keys, and leaves `007`, `1.10`, `NO` and dates as the text that was typed.

    A field that wants a number still takes such a text for one.
    """

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._sizes: dict[yaml.Node, int] = {}  # In characters, with aliases written out.
        self._size = 0
        self._repeated = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        mark = self.peek_event().start_mark
        is_alias = self.check_event(yaml.AliasEvent)
        before = self._size
        node: Any = super().compose_node(parent, index)
        if is_alias:
            self._size += self._sizes.get(node, 0)
            self._repeated += self._size - before
        else:
            self._size += 1 + (len(node.value) if isinstance(node, yaml.ScalarNode) else 0)
            self._sizes[node] = self._size - before
        if self._repeated > MOST_REPEATED:
            cause = f"its aliases stand for more than the limit of {MOST_REPEATED:,} characters"
            raise yaml.MarkedYAMLError(None, None, cause, mark)
        if isinstance(parent, yaml.MappingNode) and len(parent.value) == MOST_KEYS:
            cause = f"a mapping has more than the limit of {MOST_KEYS:,} keys"
            raise yaml.MarkedYAMLError(None, None, cause, mark)
        return node

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        return super().construct_object(node, deep=True)  # Which refuses a value within itself.

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key in (key for key, _ in node.value if isinstance(key, yaml.ScalarNode)):
            if key.value in seen:
                cause = f"{key.value!r} is given twice"
                raise yaml.MarkedYAMLError(None, None, cause, key.start_mark)
            seen.add(key.value)
        return super().construct_mapping(node, deep)

    def whole_number(self, node: yaml.ScalarNode) -> int | str:
        return int(node.value) if re.fullmatch(r"-?(0|[1-9]\d{0,99})", node.value) else node.value

    def fraction(self, node: yaml.ScalarNode) -> float | str:
        if re.fullmatch(r"-?\d+\.\d+0|[-+]?\.\d+|\d+\.|0\d+\.\d+", node.value):
            return node.value
        return self.construct_yaml_float(node)

    def truth(self, node: yaml.ScalarNode) -> bool | str:
        word = node.value.lower()
        return word == "true" if word in ("true", "false") else node.value


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.whole_number)
_Loader.add_constructor("tag:yaml.org,2002:float", _Loader.fraction)
_Loader.add_constructor("tag:yaml.org,2002:bool", _Loader.truth)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _loader, node: node.value)
for _tag in ("binary", "set", "omap", "pairs"):  # No key takes such a value.
    del _Loader.yaml_constructors[f"tag:yaml.org,2002:{_tag}"]


def parse_yaml(text: str, source: str) -> Any:
    if len(text) > MOST_BYTES:
        raise InputError(f"it is longer than the limit of {MOST_BYTES >> 20} MB", source)
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
        hint = "; indent with spaces, not tabs" if r"'\t'" in str(error.problem) else ""
        raise InputError(f"{place}{error.problem}{hint}", source) from None
    except (TypeError, AttributeError):
        raise InputError("a value does not fit its tag, such as !!int", source) from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"not YAML: {str(error).splitlines()[0]}", source) from None


def _tidied(text: str) -> str:
    """Without the differences that editors make, and that no one sees."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def read_yaml(path: Path) -> Any:
    return parse_yaml(_tidied(decoded(read_bytes(path, MOST_BYTES), path)), str(path))


def yaml_text(data: Any, **style: Any) -> str:
    """What `read_yaml` reads back as `data`. It has escapes only if it needs them for that."""
    text: str = yaml.safe_dump(data, sort_keys=False, allow_unicode=True, **style)
    if _tidied(text) == text and text.replace("\n", "").isprintable():
        return text
    return str(yaml.safe_dump(data, sort_keys=False, **style))


def check_format(data: Any, newest: int, source: object) -> None:
    """Refuses what is not a mapping, or is in a format of a later release."""
    if not isinstance(data, dict):
        raise InputError("expected keys with values, such as 'name: value'", source)
    version = data.get("format", newest)
    if re.sub(r"\.0*$", "", str(version)) not in map(str, range(1, newest + 1)):
        raise InputError(
            f"format {version!r} is not known to this release, which reads up to format "
            f"{newest}; upgrade hubsweep",
            source,
        )


def validated(model: type[Schema], data: Any, source: object) -> Schema:
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        raise refusal(model, failure, source) from None


def refusal(model: type[BaseModel], failure: ValidationError, source: object) -> InputError:
    """Pydantic's errors as one message."""
    # A mistyped key also causes a missing one: report the cause.
    unknown = ("extra_forbidden", "unexpected_keyword_argument")
    error = min(failure.errors(), key=lambda error: error["type"] not in unknown)
    place, keys = _locate(model, error["loc"])
    if error["type"] in unknown:
        cause = "unknown key" + (suggest(error["loc"][-1], keys) or f"; known: {', '.join(keys)}")
    elif error["type"] == "missing":
        cause = "is required"
    elif error["type"] == "value_error":
        cause = error["msg"].removeprefix("Value error, ")
    else:
        cause = f"{error['msg'].replace('Input should', 'should')}, not {error['input']!r:.60}"
    return InputError(cause, source, place or None)


def _locate(model: Any, steps: tuple[int | str, ...]) -> tuple[str, list[str]]:
    """The dotted path of an error, and the keys that are known where it ends."""
    path = []
    keys = []
    for step in steps:
        if isinstance(step, str) and (fields := _fields(model)):
            keys = list(fields)
            model = fields.get(step)
        if not re.search(r"\[|^constrained-", str(step)):  # Pydantic's name for a union's branch.
            path.append(str(step))
    return ".".join(path), keys


def _fields(kind: Any) -> dict[str, Any]:
    if hasattr(kind, "model_fields"):
        return {name: field.annotation for name, field in kind.model_fields.items()}
    if hasattr(kind, "__dataclass_fields__"):
        return dict(kind.__annotations__)
    return next(filter(None, map(_fields, get_args(kind))), {})
