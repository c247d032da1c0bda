"""How many threads the linear algebra may use."""

import os
import threading
from contextlib import ExitStack


def use_one_blas_thread() -> None:
    """Keeps NumPy's and SciPy's threads from fighting for the cores. Call it before they load."""
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")


class _OneThread:
    """The limit is the whole process's, so it is lifted only when the last user has left."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit = ExitStack()

    def __enter__(self) -> None:
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._users:
                self._limit.enter_context(threadpool_limits(1))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.close()


#: Within `with ONE_THREAD:`, small problems are solved faster, and to the same bits in any process.
ONE_THREAD = _OneThread()
