"""What the sections of a mission, and the options of its parts, are made of."""

import difflib
from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Finite = Annotated[float, Field(strict=True, allow_inf_nan=False, lt=1e30)]
Number = Annotated[Finite, Field(gt=-1e30)]
Positive = Annotated[Finite, Field(gt=0)]
NonNegative = Annotated[Finite, Field(ge=0)]
Count = Annotated[int, Field(strict=True, ge=1, le=100_000)]
Flag = Annotated[bool, Field(strict=True)]
Point = Annotated[list[Number], Field(min_length=2, max_length=2)]
Points = Annotated[list[Point], Field(min_length=1)]
Ring = Annotated[list[Point], Field(min_length=3)]

LEAST_LIKENESS = 0.5  # of a known word to a wrong one, from 0 to 1, for it to be suggested
MAX_CHOICES = 40  # more would bury the message


def listed(given: Any) -> Any:
    """Lets one item stand for a list of it."""
    return given if isinstance(given, list) else [given]


def suggest(word: object, known: Sequence[str]) -> str:
    """A sentence that offers the known word which was probably meant, or else all of them."""
    spellings = {name.lower(): name for name in known}
    close = difflib.get_close_matches(str(word).lower(), spellings, n=1, cutoff=LEAST_LIKENESS)
    if close:
        return f"Did you mean '{spellings[close[0]]}'?"
    return f"Choose from: {', '.join(known[:MAX_CHOICES])}."


class BadKey(ValueError):
    """A fault at a key below the section that is being checked."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


def unknown_key(key: object, known: Sequence[str]) -> BadKey:
    """The error for a key that is none of the known ones."""
    return BadKey(str(key), f"unknown key. {suggest(key, known)}")


def with_values(keys: dict[str, Any]) -> dict[str, Any]:
    """A key without a value counts as left out, so that `--set key=null` removes it."""
    return {key: value for key, value in keys.items() if value is not None}


class Section(BaseModel):
    """A block of a mission's keys. Each annotated attribute is a key, with its type and default."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _read_keys(cls, given: Any) -> Any:
        return cls._known_keys(given) if isinstance(given, dict) else given

    @classmethod
    def _known_keys(cls, given: dict[str, Any]) -> dict[str, Any]:
        """The keys that have a value. Raises BadKey for one that this section does not know."""
        for key in given:
            if key not in cls.model_fields:
                raise unknown_key(key, list(cls.model_fields))
        return with_values(given)

    def model_post_init(self, context: Any, /) -> None:
        """pydantic 2.5 cannot dump a section among a planner's options until its class is built."""
        if not self.__pydantic_complete__:
            self.model_rebuild()

    def key_defaults(self) -> dict[str, Any]:
        """The default of each key that may be left out."""
        return defaults_of(type(self))

    def with_keys(self, **changes: Any) -> Self:
        """A copy in which some keys have other values. Those are not checked."""
        return self.model_copy(update=changes)


class Options(Section):
    """The keys that a mission may give to a plug-in. Each is an attribute with a type.

    One without a default is required. It is a pydantic model, so `pydantic.Field` sets bounds.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, validate_default=True)


def defaults_of(kind: type[BaseModel]) -> dict[str, Any]:
    """The defaults that a class of sections declares, by key."""
    return {
        key: field.get_default(call_default_factory=True)
        for key, field in kind.model_fields.items()
        if not field.is_required()
    }
