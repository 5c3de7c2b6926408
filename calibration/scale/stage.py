"""The stage's errors, as they reach the rows of its readings."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.kinds import Kind, Scope
from calibration.scale.components import Component
from calibration.scale.rows import Rows
from calibration.scale.scopes import Grouped
from calibration.scale.stage_shapes import PERIODIC_SHARES, StageMap, StageShapes
from calibration.sources import Source

# Assumed where the user states nothing; the result is then not traceable.
ASSUMED_READING_MM = 0.001
ASSUMED_LENGTH_ERROR = 1e-5
# No reading is better than a counter's last digit, and the weights stay finite.
LEAST_READING_MM = 3e-6
# The shares of the travel over which a smooth error may be alike. The first is taken for pitch and yaw.
REACHES = (0.5, 0.2, 0.07, 0.025)
MAX_SMOOTH_TERMS, ANGLE_TERMS = 80, 8
# Enough for any error that the places can show. With fewer, a fine one is fitted by a huge smooth one.
TERMS_A_PLACE = 3
# With fewer places than these, a smooth or a periodic error cannot be told from noise.
PLACES_FOR_SMOOTH, PLACES_FOR_PERIODIC = 6, 12
MIN_PERIODS = 2.2
# Where runs stop at different places, a period is sought down to half a step.
PERIODS_A_STEP = 2.0
ALONG_AXIS_RAD = 0.1
# The chance of finding a period where there is none.
FALSE_PERIOD = 0.001


@dataclass(frozen=True)
class Stage:
    """What the user states. Uncertainties are standard ones."""

    reading_uncertainty_mm: float | None = None  # of each reading along each axis
    length_uncertainty: float | None = None  # relative, and common to all readings
    abbe_mm: float = 0.0  # Abbe offsets times the deviation of pitch and yaw along the travel
    map: StageMap | None = None

    @property
    def reading_mm(self) -> float:
        stated = self.reading_uncertainty_mm
        return ASSUMED_READING_MM if stated is None else max(stated, LEAST_READING_MM)

    @property
    def length(self) -> float:
        assumed = 0.0 if self.map else ASSUMED_LENGTH_ERROR
        return assumed if self.length_uncertainty is None else self.length_uncertainty


def stage_axis(direction: Floats) -> Floats:
    """The axis of the stage that a scale lies along, whose counter has the errors; or else its own direction."""
    nearest = np.eye(2)[np.argmax(np.abs(direction))]
    return nearest if abs(direction @ nearest) > math.cos(ALONG_AXIS_RAD) else direction


@dataclass(frozen=True)
class Readings:
    """The readings of all runs, as places along one direction of the stage."""

    rows: Rows
    direction: Floats

    @cached_property
    def places_mm(self) -> Floats:
        return np.concatenate([travel.stage_mm @ self.direction for travel in self.rows.travels])

    @cached_property
    def step_mm(self) -> float:
        return float(np.median(np.concatenate([np.diff(np.sort(travel.along_mm)) for travel in self.rows.travels])))

    @cached_property
    def stops(self) -> Ints:
        """(rows,): the same number for readings that different runs took at about one place."""
        order = np.argsort(self.places_mm)
        stops = np.cumsum(np.diff(self.places_mm[order], prepend=-np.inf) > self.step_mm / 20)[np.argsort(order)]
        return self.rows.on(self.rows.readings, stops).astype(int)

    @cached_property
    def shapes(self) -> StageShapes:
        start, end = float(self.places_mm.min()), float(self.places_mm.max())
        terms = min(MAX_SMOOTH_TERMS, TERMS_A_PLACE * self._count) if self._count >= PLACES_FOR_SMOOTH else 0
        return StageShapes(self.direction, start, end, terms)

    def loading(self, errors: Floats) -> Floats:
        """(rows, k), for k errors (readings, k) of the places."""
        return self.rows.on(self.rows.readings, self._factor[:, None] * errors)

    def stated_errors(self, stage: Stage) -> list[Grouped | Source]:
        rows, travels = self.rows, self.rows.travels
        noise = np.hypot(stage.reading_mm, np.concatenate([travel.unsteadiness_mm for travel in travels]))
        askew = np.concatenate([travel.sideways_mm * travel.direction_uncertainty for travel in travels])
        errors: list[Grouped | Source] = [
            Grouped(Kind.STAGE_READINGS, Scope.FIELD, rows.on(rows.readings, noise), rows.field)
        ]
        if stage.length:
            errors.append(
                Source(Kind.STAGE_LENGTH, Scope.JOB, self.loading(self.shapes.length(self.places_mm)) * stage.length)
            )
        if askew.any():
            errors.append(Source(Kind.ALIGNMENT, Scope.RUN, rows.by_run(rows.on(rows.readings, askew))))
        if stage.abbe_mm:
            shapes = replace(self.shapes, smooth_terms=ANGLE_TERMS)
            angles = shapes.smooth(self.places_mm) @ shapes.smooth_form(REACHES[0])
            errors.append(Source(Kind.ABBE, Scope.JOB, self.loading(angles) * stage.abbe_mm))
        if stage.map:
            mapped = stage.map.shapes.all(self.places_mm) @ stage.map.loading
            errors.append(Source(Kind.STAGE_MAP, Scope.JOB, self.loading(mapped)))
        return errors

    def correction(self, stage_map: StageMap) -> Floats:
        return self.loading(stage_map.errors(self.places_mm)[0][:, None])[:, 0]

    def components(self, shapes: StageShapes) -> list[Component]:
        """The periodic error, if there is a period, and the smooth one, if there are places enough."""
        found = []
        if shapes.period_mm:
            source = Source(Kind.STAGE_ERROR, Scope.JOB, self.loading(shapes.periodic(self.places_mm)))
            found.append(Component(source, [np.diag(PERIODIC_SHARES)], 2 * math.log(self._count / FALSE_PERIOD)))
        if shapes.smooth_terms:
            source = Source(Kind.STAGE_ERROR, Scope.JOB, self.loading(shapes.smooth(self.places_mm)))
            forms = [shapes.smooth_form(reach) for reach in REACHES]
            found.append(Component(source, forms, noise_forms=[shapes.smooth_form(0)]))
        return found

    def with_periods(self, residuals: Floats) -> list[StageShapes]:
        """The shapes, with the period that explains most of the rows' residuals beyond a cubic; and then with one
        under two steps, if that explains clearly more."""
        shapes = self.shapes
        if self._count < PLACES_FOR_PERIODIC:
            return [shapes]
        span = shapes.end_mm - shapes.start_mm
        shares = shapes.length(self.places_mm)[:, 0] / span
        slow = np.linalg.qr(np.vander(shares, 4))[0]
        errors = residuals[self.rows.readings] / self._factor

        def explained(cycles: Floats) -> Floats:
            waves = np.exp(2j * np.pi * np.outer(shares, cycles))
            waves -= slow @ (slow.T @ waves)
            pairs = np.stack([waves.real.T, waves.imag.T], axis=1)
            products = pairs @ errors
            normal = pairs @ pairs.transpose(0, 2, 1) + 1e-3 * np.eye(2)
            return np.sum(products * np.linalg.solve(normal, products[..., None])[..., 0], 1)

        def best_of(low: float, high: float) -> tuple[float, float]:
            rough = np.arange(low, high, 0.2)
            sums = np.concatenate([explained(part) for part in np.array_split(rough, len(rough) // 500 + 1)])
            fine = rough[np.argmax(sums)] + np.linspace(-0.2, 0.2, 101)
            sums = explained(fine)
            return float(fine[np.argmax(sums)]), float(sums.max())

        seen_by_one_run = max(0.48 * span / self.step_mm, MIN_PERIODS + 1)
        cycles, most = best_of(MIN_PERIODS, seen_by_one_run)
        found = [cycles]
        # At even steps a shorter period passes for a longer one. Only stops in between can tell them apart.
        if self.stops.max() > self._count + 1:
            faster, more = best_of(seen_by_one_run, max(PERIODS_A_STEP * span / self.step_mm, seen_by_one_run + 1))
            noise = (errors @ errors - np.sum((errors @ slow) ** 2) - more) / (len(errors) - 7)
            if more - most > 2 * math.log(self._count / FALSE_PERIOD) * noise:
                found.append(faster)
        return [replace(shapes, period_mm=span / each) for each in found]

    @cached_property
    def _count(self) -> int:
        """Of places a step apart."""
        return min(round(float(np.ptp(self.places_mm)) / self.step_mm) + 1, len(self.places_mm))

    @cached_property
    def _factor(self) -> Floats:
        ahead = [np.full(len(each.time), np.sign(each.direction @ self.direction)) for each in self.rows.travels]
        return self.rows.factor[self.rows.readings] * np.concatenate(ahead)
