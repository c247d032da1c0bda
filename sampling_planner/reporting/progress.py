"""Progress bars."""

import sys
from functools import partial
from typing import Any

from tqdm import tqdm


class _Lines:
    """Logs and `ros2 launch` show nothing until a line ends, so each update gets its own."""

    def write(self, text: str) -> None:
        if text.strip():
            print(text.strip(), file=sys.stderr, flush=True)

    def flush(self) -> None:
        pass


def progress_bar(total: int, unit: str, shown: bool, layout: str | None = None) -> Any:
    """A tqdm bar on standard error, which stays silent unless it is `shown`."""
    bar = partial(tqdm, total=total, unit=unit, disable=not shown, bar_format=layout)
    return bar() if sys.stderr.isatty() else bar(file=_Lines(), mininterval=1.0)
