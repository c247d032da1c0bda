"""The errors that callers are expected to handle, and the exit statuses that go with them."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

# Exit statuses.
SUCCEEDED = 0
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

# The packages that read the user's files.
_READERS = (
    "sampling_planner.io",
    "sampling_planner.mission",
    "sampling_planner.simulation.field_files",
)


class InputError(ValueError):
    """A file or an argument is wrong. The message names the place and the remedy."""


class RunError(RuntimeError):
    """A mission could not be finished. The run folder keeps what was sampled."""


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Puts the path before the message of any InputError that does not hold it yet."""
    try:
        yield
    except InputError as error:
        if str(path) in str(error):
            raise
        raise InputError(f"{path}: {error}") from None


class _ReadersWarnOnce(logging.Filter):
    """A file may be read twice, but what is wrong with it needs saying only once."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        message = record.getMessage()
        if message in self._said:
            return False
        if record.name.startswith(_READERS):
            self._said.add(message)
        return True


def exit_status(job: Callable[[], object]) -> int:
    """Runs a command's job, and returns the exit status. Only a bug gets a traceback."""
    logging.basicConfig(format="warning: %(message)s", level=logging.WARNING)
    logging.getLogger().handlers[0].addFilter(_ReadersWarnOnce())
    try:
        job()
    except KeyboardInterrupt:
        return INTERRUPTED
    except (InputError, RunError, OSError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    return SUCCEEDED
