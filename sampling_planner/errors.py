"""The errors that callers are expected to handle, and the exit statuses that go with them."""

import logging
import sys
from collections.abc import Callable

INTERRUPTED = 130
_READERS = (
    "sampling_planner.io",
    "sampling_planner.mission",
    "sampling_planner.simulation.loading",
)


class InputError(ValueError):
    """A file or an argument is wrong. The message names the place and the remedy."""


class RunError(RuntimeError):
    """A mission could not be finished. The run folder keeps what was sampled."""


def exit_status(job: Callable[[], object]) -> int:
    """Runs a command's job. Only a bug gets a traceback."""
    logging.basicConfig(format="warning: %(message)s", level=logging.WARNING)
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        """A file may be read twice, but what is wrong with it needs saying once."""
        known = record.getMessage() in said
        if record.name.startswith(_READERS):
            said.add(record.getMessage())
        return not known

    logging.getLogger().handlers[0].addFilter(is_new)
    try:
        job()
    except KeyboardInterrupt:
        return INTERRUPTED
    except (InputError, RunError, OSError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0
