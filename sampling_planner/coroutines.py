"""Work that pauses until messages have come: `total = yield from collective.total(part)`."""

from collections.abc import Generator
from typing import Any, TypeVar

Result = TypeVar("Result")
Coroutine = Generator[Any, None, Result]


def at_once(result: Result) -> Coroutine[Result]:
    """An answer that needs no messages."""
    yield from ()
    return result
