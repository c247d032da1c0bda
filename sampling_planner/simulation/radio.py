"""The simulated radio, as a mission describes it."""

from sampling_planner.mission.radio import PERFECT, Radio, Split, Station

__all__ = ["PERFECT", "Radio", "Split", "Station"]
