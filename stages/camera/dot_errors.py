"""The errors of the target's dots: the part that is independent from dot to dot, and the part that may be smooth."""

import math
from dataclasses import dataclass, field

import numpy as np

from calibration import special
from calibration.adjustment import Adjustment
from calibration.camera_model import pixel_size
from calibration.findings import Finding
from calibration.kinds import Kind, Scope
from calibration.residuals import dot_correlation, repeats, shown_spread, widening_for
from calibration.smooth_errors import VISIBLE_SHARE, smooth_loading
from calibration.sources import Shape, Source, chance_of_excess
from stages.camera.codes import CameraCode
from stages.camera.target import Target
from stages.criterion import EDGE_BIAS_PX

# Residuals this improbable under the stated inputs contradict them.
CONTRADICTION = 0.01
# The scatter is credited with as much of the tolerance as it could hide at this chance. So a target that uses up its
# tolerance is not charged twice because a few dots happen to lie well.
LUCKY_SCATTER = 0.025
# Errors this alike between neighbours in both directions are a smooth field.
SMOOTH_CORRELATION = 0.5


@dataclass(frozen=True)
class DotErrors:
    """Standard deviations along each axis."""

    independent_mm: float
    smooth_mm: float = 0.0
    shape: Shape = "normal"  # of the independent part
    dof: float = math.inf
    correlation: float = 0.0  # between the errors of neighbouring dots
    as_stated: bool = True  # the residuals are within a stated tolerance
    findings: list[Finding] = field(default_factory=list)

    def sources(self, fit: Adjustment) -> list[Source]:
        # However the views' dots coincide, the variance of a sum is at most `repeats` times that of independent terms.
        loading = fit.summed_by_dot(fit.gain.T).T * self.independent_mm * math.sqrt(repeats(fit))
        sources = [Source(Kind.DOT_POSITIONS, Scope.JOB, loading, self.shape, self.dof)]
        if self.smooth_mm:
            field = smooth_loading(fit.gain, fit.dots.indices) * self.smooth_mm
            sources.append(Source(Kind.TARGET_SMOOTH, Scope.JOB, field).condensed())
        return sources


def dot_errors(fit: Adjustment, target: Target) -> DotErrors:
    """Sized by what was stated and by what the residuals show, whichever is more."""
    shown, alike, stated = shown_spread(fit), dot_correlation(fit), target.dot_uncertainty_mm
    scatter, correlation = shown.spread.dot, float(alike.max())
    dof, noise = max(1.0, shown.dot_dof / repeats(fit)), float(np.mean(1 / fit.dot_weights))
    widened = max(stated or 0.0, scatter * widening_for(alike, fit))
    findings = [Finding(CameraCode.DOTS_CORRELATED, correlation=correlation)] if correlation else []
    # The size of a field that would leave these residuals.
    seen_smooth = scatter * math.sqrt(alike.min() / VISIBLE_SHARE) * (alike.min() > SMOOTH_CORRELATION)

    if stated is not None and chance_of_excess((scatter**2 + noise) / (stated**2 + noise), dof) >= CONTRADICTION:
        if not target.may_be_smooth:
            return DotErrors(widened, 0.0, target.dot_shape, correlation=correlation, findings=findings)
        whole = max(stated, scatter)
        at_most = (scatter**2 * (1 - correlation) + noise) * dof / special.chdtri(dof, 1 - LUCKY_SCATTER) - noise
        independent = min(whole, math.sqrt(at_most))
        # Overlapping views show that a smooth field is the target's, which its tolerance allows.
        findings = [] if fit.dots.shares_dots and alike.min() > correlation / 2 else findings
        # A wave that shows this plainly may well use the whole half-width, not its rms.
        smooth = max(math.sqrt(whole**2 - independent**2), min(seen_smooth, math.sqrt(3) * stated))
        return DotErrors(independent, smooth, target.dot_shape, correlation=correlation, findings=findings)

    if stated is not None and scatter > EDGE_BIAS_PX * pixel_size(fit.camera):
        findings.insert(0, Finding(CameraCode.DOTS_BEYOND_TOLERANCE, shown_mm=scatter, stated_mm=stated))
    independent, smooth = widened, 0.0
    if target.may_be_smooth and seen_smooth:
        independent, smooth = scatter * math.sqrt(1 - alike.min()), seen_smooth
    return DotErrors(independent, smooth, "normal", dof, correlation, False, findings)
