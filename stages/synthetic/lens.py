"""The image of an opaque bar in partly coherent light: Abbe's sum over the points of the condenser."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from calibration.arrays import Floats

CONDENSER_POINTS = 300
# The profile is followed this many times wavelength / NA beyond an edge, where its tail is below 1e-3.
TAIL_REACH = 24
# Steps of the table to wavelength / NA: looking up the nearest one then moves an edge by less than 1 nm.
TABLE_STEPS = 2048


@dataclass(frozen=True)
class Lens:
    na: float = 0.28
    condenser: float = 0.7  # its aperture over the lens's; near 0 the light is coherent, and edges ring
    wavelength_mm: float = 0.55e-3
    defocus_mm: float = 0.0
    spherical: float = 0.0  # waves of 6 r^4 - 6 r^2 + 1
    coma: float = 0.0  # waves of (3 r^3 - 2 r) cos t in the frame's corners, in proportion to the field

    @property
    def resolution_mm(self) -> float:
        return self.wavelength_mm / self.na

    @property
    def reach_mm(self) -> float:
        return TAIL_REACH * self.resolution_mm + 2 * abs(self.defocus_mm) * self.na


@dataclass(frozen=True)
class BarImage:
    """The share of the light that a bar takes, or a slit passes, against the distance from its centre."""

    step_mm: float
    tables: Floats  # (powers of the field, steps); the middle step is the centre

    def __call__(self, from_centre_mm: Floats, field: Floats | float = 0.0) -> Floats:
        """`field` is the place in the frame along the same direction, 1 in a corner."""
        last = self.tables.shape[1] - 1
        steps = np.clip(from_centre_mm * (1 / self.step_mm) + (last // 2 + 0.5), 0, last).astype(np.intp)
        seen = self.tables[-1].take(steps)
        for table in self.tables[-2::-1]:
            seen *= field
            seen += table.take(steps)
        return seen


@lru_cache(maxsize=32)
def bar_image(lens: Lens, width_mm: float, aperture_mm: float, opaque: bool) -> BarImage:
    """As pixels see it whose sensitive part is `aperture_mm` wide. Coma is followed to its second order."""
    period = width_mm + 2 * lens.reach_mm
    count = 2 ** int(np.ceil(np.log2(4.2 * period / lens.resolution_mm)))
    steps = 2 * int(TABLE_STEPS * period / lens.resolution_mm / 2)
    steps = min(2 ** int(np.ceil(np.log2(steps))), max(2**19, 4 * count))
    frequencies = np.fft.fftfreq(count, period / count)
    slit = width_mm / period * np.sinc(frequencies * width_mm)
    mask = (frequencies == 0) - slit if opaque else slit
    aperture = np.sinc(np.fft.rfftfreq(count, period / count) * aperture_mm)

    def seen(coma: float) -> Floats:
        spectrum = np.fft.rfft(_intensity(lens, coma, mask, frequencies), norm="forward") * aperture
        light = np.fft.fftshift(np.fft.irfft(spectrum, steps, norm="forward"))
        light = np.append(light, light[0])
        return light[0] - light if opaque else light - light[0]

    tables = [seen(0.0)]
    if lens.coma:
        ahead = seen(lens.coma)
        tables += [(ahead - ahead[::-1]) / 2, (ahead + ahead[::-1]) / 2 - tables[0]]
    return BarImage(period / steps, np.array(tables, dtype=np.float32))


def _intensity(lens: Lens, coma: float, mask: Floats, frequencies: Floats) -> Floats:
    """Of a mask with this spectrum, over one period; 1 where there is no mask."""
    # A sunflower spiral fills the condenser evenly, and its mirror image keeps the profile symmetric.
    number = np.arange(CONDENSER_POINTS // 2) + 0.5
    points = lens.condenser * np.sqrt(number / len(number)) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * number)
    points = np.concatenate([points, -points.conj()])[:, None]
    across = points.real + frequencies * lens.resolution_mm
    squared = np.minimum(across**2 + points.imag**2, 1)
    waves = lens.defocus_mm / lens.wavelength_mm * np.sqrt(1 - lens.na**2 * squared)
    waves += lens.spherical * 6 * squared * (squared - 1) + coma * (3 * squared - 2) * across
    amplitude = np.fft.ifft(mask * (squared < 1) * np.exp(2j * np.pi * waves), norm="forward")
    return np.mean(np.abs(amplitude) ** 2, axis=0)
