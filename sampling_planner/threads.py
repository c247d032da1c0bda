"""How many threads the linear algebra may use."""

import os


def use_one_blas_thread() -> None:
    """Keeps NumPy's and SciPy's threads from fighting for the cores. Call it before they load."""
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
