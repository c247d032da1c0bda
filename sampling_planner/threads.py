"""How many threads the linear algebra may use."""

import os


def use_one_blas_thread() -> None:
    """Call it before NumPy is loaded. NumPy's and SciPy's threads otherwise fight for the cores."""
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
