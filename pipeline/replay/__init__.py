"""Recompute a saved result from its recorded inputs, settings and seed, and compare; or score a scene."""

from pipeline.replay.outcome import Replay
from pipeline.replay.results import replay_results
from pipeline.replay.truth import replay_scene

__all__ = ["Replay", "replay_results", "replay_scene"]
