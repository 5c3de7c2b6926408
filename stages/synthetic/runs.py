"""A synthetic scale in several runs, on a stage with errors of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats
from calibration.randomness import stream
from stages.plan import Pass
from stages.synthetic.optics import Optics
from stages.synthetic.shoots import Handling, Shoot

# Each run lies elsewhere by about this much, so that its lines meet other pixels.
PLACING_MM = 0.003


@dataclass(frozen=True)
class StageErrors:
    """Of the readings of x, beyond their noise and the error of length."""

    wave_mm: float = 0.0  # amplitude
    period_mm: float = 2.0
    bow_mm: float = 0.0  # amplitude of an error that rises and falls once over `bow_length_mm`
    bow_length_mm: float = 100.0
    drift_mm_per_s: float = 0.0

    def at(self, x_mm: Floats, times_s: Floats) -> Floats:
        wave = self.wave_mm * np.sin(2 * np.pi * x_mm / self.period_mm + 1)
        return wave + self.bow_mm * np.sin(np.pi * x_mm / self.bow_length_mm) ** 2 + self.drift_mm_per_s * times_s


@dataclass(frozen=True)
class Refocusing:
    """Standard deviations from run to run."""

    magnification: float = 0.0
    defocus_mm: float = 0.0


def run_shoots(
    shoot: Callable[[Optics, Handling], Shoot],
    optics: Optics,
    handling: Handling,
    passes: Sequence[Pass],
    *,
    name: str,
    stage: StageErrors,
    refocusing: Refocusing,
    seconds_a_field: float,
    seed: int,
) -> list[Shoot]:
    """`shoot` lays the one scale under the camera. A run is named `name` and its number, unless it is the only one."""
    shoots, clock = [], 0.0
    for number, how in enumerate(passes, 1):
        rng = stream(seed, name, "run", number)
        magnification, defocus, *placing = rng.standard_normal(4)
        focused = optics.refocused(
            magnification=1 + refocusing.magnification * magnification, defocus_mm=refocusing.defocus_mm * defocus
        )
        laid = shoot(focused, replace(handling, rotation_deg=handling.rotation_deg + 180 * how.turned))
        # The counters' origin stays, so a turned scale lies where the other did.
        origin = np.array([how.shift_mm, 0]) - how.turned * (laid.places[0] + laid.places[-1])
        places = laid.places + PLACING_MM * np.array(placing)
        places = places[:: -1 if how.back != how.turned else 1]
        times = clock + seconds_a_field * np.arange(len(places))
        readings = (places + origin) * (1 + handling.stage_length_error)
        readings += handling.stage_noise_mm * rng.standard_normal(places.shape)
        readings[:, 0] += stage.at((places + origin)[:, 0], times)
        own_name = f"{name}{number}" if len(passes) > 1 else name
        shoots.append(
            replace(laid, name=own_name, places=places, readings=readings, times_s=times, turned=how.turned, _levels={})
        )
        clock = times[-1] + seconds_a_field
    return shoots
