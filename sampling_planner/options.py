"""What the sections of a mission file are made of."""

import difflib
from collections.abc import Sequence
from typing import Annotated, Any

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


def listed(given: Any) -> Any:
    """Lets one item stand for a list of it."""
    return given if isinstance(given, list) else [given]


def suggest(word: object, known: Sequence[str]) -> str:
    spellings = {name.lower(): name for name in known}
    if close := difflib.get_close_matches(str(word).lower(), spellings, n=1, cutoff=0.5):
        return f"Did you mean '{spellings[close[0]]}'?"
    return f"Choose from: {', '.join(known[:40])}."


class BadKey(ValueError):
    """A fault at a key below the section that is being checked."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        """A key without a value counts as left out, so that `--set key=null` removes it."""
        if not isinstance(given, dict):
            return given
        for key in given:
            if key not in cls.model_fields:
                raise BadKey(str(key), f"unknown key. {suggest(key, list(cls.model_fields))}")
        return {key: value for key, value in given.items() if value is not None}
