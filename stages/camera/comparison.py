"""Whether a camera has changed between two calibrations, and in what: magnification, aspect or distortion."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from calibration import special
from calibration.arrays import Floats
from calibration.camera_model import LINEAR, NAMES, by_parameter, by_pixel, pixel_size, rigid_motions, to_world
from calibration.camera_trials import Camera
from calibration.findings import Refusal
from calibration.kinds import Kind
from stages.camera.codes import CameraCode
from stages.camera.stage_length import STRAINS
from stages.criterion import EDGE_BIAS_PX

# The chance of calling an unchanged camera changed. Its three parts share it.
FALSE_ALARM, PARTS = 0.01, 3
# Two parts of one slow wave can err in opposite senses, which doubles the variance of their difference.
OPPOSED = math.sqrt(2)
# Less of the smaller area than this is a sliver along the edges of both, where neither is to be trusted.
MIN_COMMON_SHARE = 0.1
NODES_A_SIDE = 15
# A pattern of distortion that is this nearly a sum of the others is not told from them.
DISTINCT_PATTERN = 1e-3
ALL = list(range(len(NAMES)))


@dataclass(frozen=True)
class Difference:
    """What one part of the change does to a distance that is measured now with the earlier calibration."""

    on_distance_mm: float  # signed for the magnification; for the others, the most in any direction or place
    uncertainty_mm: float
    chi_square: float
    dof: int
    chance: float  # of so large a difference, were the camera the same

    @property
    def changed(self) -> bool:
        return self.chance < FALSE_ALARM / PARTS


@dataclass(frozen=True)
class CameraChange:
    common_share: float  # of the frame, that the dots of both covered
    distance_mm: float  # a round length that fits there
    magnification: Difference
    aspect: Difference  # with the skew
    distortion: Difference | None  # None where neither model has any
    largest_mm: float  # how far a point of the field has moved against the rest
    uncertainty_there_mm: float

    @property
    def parts(self) -> dict[str, Difference]:
        named = {"magnification": self.magnification, "aspect": self.aspect, "distortion": self.distortion}
        return {name: part for name, part in named.items() if part}

    @property
    def chance(self) -> float:
        return min(1.0, PARTS * min(part.chance for part in self.parts.values()))

    @property
    def changed(self) -> bool:
        return self.chance < FALSE_ALARM


def camera_change(earlier: Camera, later: Camera) -> CameraChange:
    """Compare what two cameras make of the same pixels. Their parameters could differ and yet map alike."""
    area = _common_area(earlier, later)
    pixels, both = _nodes(area), (earlier, later)
    world = to_world(later.uncertainty.estimate, pixels)
    arms = world - world.mean(0)
    # No calibration holds a pattern better than the dots are located, or than its model follows them.
    least = math.hypot(*(math.hypot(each.unmodelled_mm, EDGE_BIAS_PX * _pixel_mm(each)) for each in both))
    dof = min(1e6, *(source.dof for each in both for source in each.uncertainty.sources))
    strains = np.einsum("kab,nb->nak", np.r_[STRAINS, [[[0, -1], [1, 0]]]], arms).reshape(-1, 4)
    affine = np.column_stack([strains, np.tile(np.eye(2), (len(arms), 1))])
    to_affine = np.linalg.pinv(affine)

    moves, loading = _apart(earlier, later, pixels)
    patterns = _patterns(both, pixels, affine)
    distortion = _distortion(patterns, moves, loading, world, least, dof) if patterns.size else None
    if distortion and distortion.changed:
        # Over an area, a change of distortion passes in part for one of magnification. At its centre it does not.
        middle = np.array(earlier.image_size) / 2 - 0.5
        centre = pixels[np.argmin(np.linalg.norm(pixels - middle, axis=1))]
        strain, of_strain = _strain_at(earlier, later, centre)
    else:
        strain, of_strain = to_affine[:3] @ moves, to_affine[:3] @ loading
    covariance = of_strain @ of_strain.T + np.eye(3) * least**2 / (2 * np.mean(np.sum(arms**2, axis=1)))

    span = float(np.ptp(world, axis=0).max())
    decade = 10.0 ** math.floor(math.log10(span))
    distance = math.floor(span / decade) * decade
    uneven = strain[1:] / max(float(np.linalg.norm(strain[1:])), 1e-300) if strain[1:].any() else np.array([1.0, 0])
    return CameraChange(
        cv2.contourArea(area) / math.prod(earlier.image_size),
        distance,
        Difference(
            distance * float(strain[0]),
            distance * math.sqrt(covariance[0, 0]),
            *_tested(strain[:1], covariance[:1, :1], dof),
        ),
        Difference(
            distance * float(uneven @ strain[1:]),
            distance * math.sqrt(uneven @ covariance[1:, 1:] @ uneven),
            *_tested(strain[1:], covariance[1:, 1:], dof),
        ),
        distortion,
        *_largest_move(world, moves, loading),
    )


def _pixel_mm(camera: Camera) -> float:
    return pixel_size(camera.uncertainty.estimate)


def _common_area(*cameras: Camera) -> Floats:
    frame = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (np.array(cameras[0].image_size) - 1)
    one, other = ((frame if each.area is None else each.area).astype(np.float32) for each in cameras)
    # OpenCV loses the overlap of two outlines whose sides coincide.
    size, corners = cv2.intersectConvexConvex(one, other + (other.mean(0) - other) * np.float32(1e-3))
    share = size / min(cv2.contourArea(one), cv2.contourArea(other))
    if share < MIN_COMMON_SHARE:
        raise Refusal(CameraCode.NO_COMMON_FIELD, share=max(share, 0.0), least=MIN_COMMON_SHARE)
    return corners.reshape(-1, 2)


def _nodes(area: Floats) -> Floats:
    """Pixels spread evenly over a convex area, along its own axes so that a slanting strip holds as many."""
    corner, beside, _, above = cv2.boxPoints(cv2.minAreaRect(area)).astype(float)
    shares = (np.mgrid[:NODES_A_SIDE, :NODES_A_SIDE].reshape(2, -1).T + 0.5) / NODES_A_SIDE
    nodes = corner + shares @ [beside - corner, above - corner]
    return nodes[[cv2.pointPolygonTest(area, tuple(node), measureDist=False) >= 0 for node in nodes]]


def _apart(earlier: Camera, later: Camera, pixels: Floats) -> tuple[Floats, Floats]:
    """Where the earlier camera puts the pixels less where the later does, x and y in turn; and its inputs' loading."""
    one, other = earlier.uncertainty, later.uncertainty
    loadings = [
        by_parameter(each.estimate, pixels, ALL).reshape(-1, len(ALL))
        @ source.condensed().loading
        * (OPPOSED if source.kind == Kind.TARGET_SMOOTH else 1)
        for each in (one, other)
        for source in each.sources
    ]
    return (to_world(one.estimate, pixels) - to_world(other.estimate, pixels)).ravel(), np.hstack(loadings)


def _strain_at(earlier: Camera, later: Camera, pixel: Floats) -> tuple[Floats, Floats]:
    """The three strains between the cameras at one pixel, and their loading."""
    moves, loading = _apart(earlier, later, pixel + np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]))
    to_pixel = np.linalg.inv(by_pixel(later.uncertainty.estimate, pixel[None])[0])
    by_step = np.einsum("kab,sb->ksa", STRAINS, to_pixel).reshape(3, 4) / 4
    gain = np.hstack([by_step, -by_step])
    return gain @ moves, gain @ loading


def _patterns(cameras: tuple[Camera, Camera], pixels: Floats, affine: Floats) -> Floats:
    """Orthonormal columns that span what either model's distortion can do at the pixels, less anything affine."""
    free = sorted({column for each in cameras for column in each.uncertainty.free} - set(LINEAR))
    if not free:
        return np.zeros((len(affine), 0))
    terms = by_parameter(cameras[1].uncertainty.estimate, pixels, free).reshape(len(affine), -1)
    terms -= affine @ np.linalg.lstsq(affine, terms, rcond=None)[0]
    modes, sizes, _ = np.linalg.svd(terms / np.maximum(np.linalg.norm(terms, axis=0), 1e-300), full_matrices=False)
    return modes[:, sizes > DISTINCT_PATTERN * sizes[0]]


def _distortion(
    patterns: Floats, moves: Floats, loading: Floats, world: Floats, least_mm: float, dof: float
) -> Difference:
    amounts, of_amounts = patterns.T @ moves, patterns.T @ loading
    covariance = of_amounts @ of_amounts.T + np.eye(len(amounts)) * least_mm**2 * len(world) / len(amounts)
    first, second = np.triu_indices(len(world), 1)
    spans, by_node = world[second] - world[first], patterns.reshape(len(world), 2, -1)
    along = spans / np.linalg.norm(spans, axis=1, keepdims=True)
    on_distances = np.einsum("na,nak->nk", along, by_node[second] - by_node[first])
    worst = on_distances[np.argmax(np.abs(on_distances @ amounts))]
    return Difference(abs(worst @ amounts), math.sqrt(worst @ covariance @ worst), *_tested(amounts, covariance, dof))


def _largest_move(world: Floats, moves: Floats, loading: Floats) -> tuple[float, float]:
    motions = np.linalg.qr(rigid_motions(world).reshape(-1, 3))[0]
    both = np.column_stack([moves, loading])
    by_node = (both - motions @ (motions.T @ both)).reshape(len(world), 2, -1)
    worst = by_node[np.argmax(np.linalg.norm(by_node[..., 0], axis=1))]
    return float(np.linalg.norm(worst[:, 0])), float(np.linalg.norm(worst[:, 1:]))


def _tested(apart: Floats, covariance: Floats, dof: float) -> tuple[float, int, float]:
    """Chi-square, its degrees of freedom and its chance, where the covariance is an estimate with `dof`."""
    chi_square = float(apart @ np.linalg.solve(covariance, apart))
    return chi_square, len(apart), float(special.fdtrc(len(apart), dof, chi_square / len(apart)))
