"""Trades a little memory for speed, in a process that is ours alone."""

import atexit
import ctypes
import gc
from contextlib import suppress

# The options of glibc's mallopt, and what they are set to.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3
KEPT_BYTES = 2**27
LARGEST_REUSED_BYTES = 2**25
# New objects between two looks for cycles. At Python's 700, it scans all modules too often.
COLLECTION_THRESHOLD = 50_000


def collect_rarely() -> None:
    """Call it before the libraries load, whose objects are many and never garbage."""
    gc.set_threshold(COLLECTION_THRESHOLD)
    # Or else Python looks through them all several times as it ends.
    atexit.register(gc.freeze)


def reuse_memory() -> None:
    """A search frees large arrays all the time, and the system would clear their pages anew."""
    with suppress(AttributeError, OSError, TypeError):  # only glibc has it
        set_option = ctypes.CDLL(None).mallopt
        set_option(_TRIM_THRESHOLD, KEPT_BYTES)
        set_option(_MMAP_THRESHOLD, LARGEST_REUSED_BYTES)
