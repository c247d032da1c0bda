"""The two seabed missions on radios that are late, lossy and slow. They lie beside the checkout."""

import logging
import sys

from harness import CONFIG

import sampling_planner as sp

logging.disable(logging.WARNING)
REFERENCE = CONFIG.parents[1] / "shared/missions"
SEEDS = (1, 2, 3)  # of the radio's dice and the sensors' noise
SPEED = 1.5
# What fails in the timed mission, and the seconds for which all boats together can then drive.
FAILURES = {
    "nothing": ("[]", 2_000),
    "robot 2 at 150 s": ("[{time: 150, robot: 2, action: fail}]", 1_650),
    "robot 4 at 300 s": ("[{time: 300, robot: 4, action: fail}]", 1_800),
    "node 1 at 150 s": ("[{time: 150, node: 1, action: fail}]", 2_000),
}


def summaries(mission, events, bitrate):
    network = f"{{delay: 0.4, loss: 0.1, bitrate: {bitrate or 'null'}}}"
    changes = [f"simulation.network={network}", f"simulation.events={events}"]
    return [
        sp.simulate(REFERENCE / mission, overrides=[*changes, f"simulation.seed={seed}"]).summary
        for seed in SEEDS
    ]


def span(runs, figure, style):
    """The least and the most over the seeds."""
    values = [figure(run) for run in runs]
    return " to ".join(dict.fromkeys(format(value, style) for value in (min(values), max(values))))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def in_steps(failure, events, bitrate):
    runs = summaries("seabed.yaml", events, bitrate)
    row(
        bitrate or "no limit",
        failure,
        span(runs, lambda run: run["rounds"][0], "d"),
        span(runs, lambda run: run["first_move_seconds"], ".1f"),
        span(runs, lambda run: run["radio"]["seconds"], ".0f"),
        span(runs, lambda run: run["bytes"] / 1e3, ".0f"),
        span(runs, lambda run: run["radio"]["bytes"] / 1e3, ".0f"),
        span(runs, lambda run: run["variance_share"], ".4f"),
    )


def timed(failure, bitrates):
    events, seconds = FAILURES[failure]
    mission = "seabed_underway.yaml"
    perfect = sp.simulate(REFERENCE / mission, overrides=[f"simulation.events={events}"]).summary
    for bitrate in bitrates:
        runs = summaries(mission, events, bitrate)
        row(
            bitrate or "no limit",
            failure,
            span(runs, lambda run: run["first_move_seconds"], ".0f"),
            span(runs, lambda run: run["distance"] / (SPEED * seconds), ".1%"),
            span(runs, lambda run: run["variance_share"] / perfect["variance_share"], ".2f"),
            span(runs, lambda run: run.get("samples_from_journals", 0) / run["samples"], ".0%"),
            span(runs, lambda run: run["radio"]["longest_wait"], ".0f"),
        )


if not REFERENCE.exists():
    sys.exit(print("The reference missions are not beside the checkout."))
row("Bit/s", "Fails", "Rounds", "First move", "Seconds", "Planning kB", "All kB", "Variance")
in_steps("nothing", "[]", None)
in_steps("robot 2 in step 8", "[{step: 8, robot: 2, action: fail}]", None)
in_steps("nothing", "[]", 32_000)
row("Bit/s", "Fails", "First move", "Distance", "Variance", "From journals", "Longest queue")
timed("nothing", [None, 32_000, 10_000, 4_000, 1_000])
for name in list(FAILURES)[1:]:
    timed(name, [32_000])
