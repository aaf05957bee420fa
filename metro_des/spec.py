"""The base of everything a user describes: frozen, checked, and with errors in our own words."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, get_args, get_origin

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from metro_des.errors import FieldError, ScenarioError, bad, suggest

DAY = 86_400
LONGEST_RUN = 366 * DAY
LONGEST_LINE = 10_000_000
_PADDED = re.compile(r"(0\d)[.,]?([0-5]\d)(?:[.,]?([0-5]\d))?")


def _refuse_booleans(value: object) -> object:
    # Python counts True as 1, but `headway = true` is a mistake.
    if isinstance(value, bool | np.bool_):
        raise ValueError("must be a number")
    return value


def clock_without_colon(value: object) -> str | None:
    """07:30 for the text 0730 or 07.30, whose leading zero shows that it is no count of seconds."""
    if not isinstance(value, str) or not (match := _PADDED.fullmatch(value.strip())):
        return None
    return ":".join(filter(None, match.groups()))


def two_readings(text: str, unit: str = "s") -> str:
    """What to say of such a text."""
    clock, number = clock_without_colon(text), text.strip().lstrip("0")
    number = number if number[:1].isdigit() else f"0{number}"
    return f"could be the time {clock} or {number} {unit}; write {clock} or {number}"


def _refuse_clocks(value: object) -> object:
    if isinstance(value, str) and clock_without_colon(value):
        raise ValueError("looks like a time of day; give seconds, without the leading zero")
    return value


Number = Annotated[float, BeforeValidator(_refuse_booleans)]
Whole = Annotated[int, BeforeValidator(_refuse_booleans)]
Positive = Annotated[Number, Field(gt=0, le=1e12)]
NonNegative = Annotated[Number, Field(ge=0, le=1e12)]
Share = Annotated[Number, Field(ge=0, le=1)]
Time = Annotated[Number, Field(ge=0, le=LONGEST_RUN), BeforeValidator(_refuse_clocks)]
Pause = Annotated[Number, Field(ge=0, le=DAY)]
Position = Annotated[Number, Field(ge=-LONGEST_LINE, le=LONGEST_LINE)]
Distance = Annotated[Number, Field(ge=0, le=LONGEST_LINE)]
Speed = Annotated[Number, Field(ge=0.1, le=200)]
Acceleration = Annotated[Number, Field(ge=0.01, le=100)]

_PROBLEMS = {
    "greater_than": "must be more than {gt:,.12g}",
    "greater_than_equal": "must be at least {ge:,.12g}",
    "less_than": "must be less than {lt:,.12g}",
    "less_than_equal": "must be at most {le:,.12g}",
    "finite_number": "must be a finite number",
    "float_parsing": "must be a number",
    "float_type": "must be a number",
    "int_from_float": "must be a whole number",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "model_type": "must be a section of keys and values",
    "tuple_type": "must be a list",
    "too_short": "must have at least {min_length:,} entries",
    "too_long": "must have at most {max_length:,} entries",
    "value_error": "{error}",
}


class Spec(BaseModel):
    """A frozen section of a scenario. Building one from bad input raises `ScenarioError`."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True
    )

    alternatives: ClassVar[tuple[str, ...]] = ()
    """Keys of which at most one may be given; replacing one clears the others."""
    listed_if_given: ClassVar[tuple[str, ...]] = ()
    """Keys that mean something just by being given, so that a copy must not spell them out."""

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            # A misspelt key also shows up as a missing one, and the misspelling is the cause.
            first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
            raise _translate(first, type(self)) from None

    @model_validator(mode="wrap")
    @classmethod
    def _keys_are_text(cls, given: Any, build: Callable[[Any], Any]) -> Any:
        if isinstance(given, dict):
            words = _words_of(cls)
            given = {str(k): one_of(v, words[k]) if k in words else v for k, v in given.items()}
        return build(given)

    def model_post_init(self, _context: Any, /) -> None:
        given = [key for key in self.alternatives if getattr(self, key) is not None]
        if len(given) > 1:
            raise FieldError(given[1], f"cannot be combined with {given[0]}; give one of them")
        self._check()

    def _check(self) -> None:
        """Raise `FieldError` if keys that are each valid do not fit together."""


@cache
def _words_of(spec: type[Spec]) -> dict[str, tuple[str, ...]]:
    """For each key that takes one of a few words, those words."""
    return {
        name: get_args(kind)
        for name, field in spec.model_fields.items()
        for kind in (field.annotation, *get_args(field.annotation))
        if get_origin(kind) is Literal
    }


def one_of(given: Any, words: Iterable[str]) -> Any:
    """The word that was meant, whatever its capitals and spaces; or else `given` as it is."""
    if not isinstance(given, str):
        return given
    plain = re.sub(r"[\s_]+", "-", given.strip().casefold())
    return plain if plain in words else given


def _translate(error: Mapping[str, Any], spec: type[Spec]) -> FieldError:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in error["loc"])
    field = "".join(steps).removeprefix(".")
    context = error.get("ctx", {})
    if isinstance(inner := context.get("error"), FieldError):
        return inner.within(field)
    if isinstance(inner, ScenarioError):
        return FieldError(field, str(inner))
    if error["type"] == "missing":
        return FieldError(field, "is required but missing")
    if error["type"] == "extra_forbidden":
        hint = suggest(field, spec.model_fields) if spec.model_fields else "this kind takes none"
        for name, section in spec.model_fields.items():
            if field in getattr(section.annotation, "model_fields", ()):
                hint = f"did you mean '{name}.{field}'?"
        return bad(field, error["input"], f"unknown key; {hint}")
    if isinstance(error["input"], float) and math.isnan(error["input"]):
        return bad(field, error["input"], _PROBLEMS["finite_number"])
    if error["type"] in _PROBLEMS:
        return bad(field, error["input"], _PROBLEMS[error["type"]].format(**context))
    return bad(field, error["input"], error["msg"].replace("Input should", "must"))


def choose(keys: Mapping[str, Any], kinds: Mapping[str, type[Spec]], default: str | None) -> Spec:
    """Build whichever of `kinds` the `kind` key names, from the other keys."""
    rest = {str(key): value for key, value in keys.items()}
    kind = one_of(rest.pop("kind", default), kinds)
    if kind is None:
        raise FieldError("kind", f"is required but missing; {suggest('', kinds)}")
    if not isinstance(kind, str) or kind not in kinds:
        raise bad("kind", kind, f"unknown kind; {suggest(kind, kinds)}")
    return kinds[kind](**rest)
