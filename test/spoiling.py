"""Puts a sounder's faults into clean readings."""

import numpy as np

# Each gives the faulty values for a run of clean ones.
SPIKES = {
    "one height for a run": lambda clean, rng: rng.uniform(8, 50),
    "a height for each": lambda clean, rng: rng.uniform(8, 50, len(clean)),
    "2 to 10 times the depth": lambda clean, rng: clean * rng.uniform(2, 10, len(clean)),
    "second echo": lambda clean, rng: 2 * clean,
    "anything from 0 to 10": lambda clean, rng: rng.uniform(0, 10, len(clean)),
}


def spoiled(clean, kind, seed, share=0.01):
    """With zeros and spikes, half of them single and half in runs of up to ten."""
    rng = np.random.default_rng(seed)
    values = clean.copy()
    while np.mean(values != clean) < share:
        length = 1 if rng.random() < 0.5 else rng.integers(2, 11)
        start = rng.integers(len(clean) - length + 1)
        run = slice(start, start + length)
        values[run] = 0 if rng.random() < 0.4 else SPIKES[kind](clean[run], rng)
    return values
