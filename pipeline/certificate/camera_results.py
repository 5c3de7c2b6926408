"""A camera calibration's parameters, as a certificate states them."""

import math
from decimal import ROUND_CEILING, Decimal

from pipeline.certificate.rounding import about, figure, round_result, round_to, round_up
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.certificate import CameraResults, HeldParameter, ParameterRow

HUNDREDTH = Decimal("0.01")
# More points than this only blacken the plot and swell the file.
MAX_PLOTTED_DOTS = 1500


def camera_results(record: CalibrationRecord) -> CameraResults:
    estimated, held, places = [], [], []
    for place, (name, parameter) in enumerate(record.parameters.items()):
        low, high = parameter.interval
        if not parameter.held and parameter.standard_uncertainty > 0 and high > low:
            result = round_result(
                parameter.estimate,
                parameter.standard_uncertainty,
                parameter.interval,
                trials=record.trials - record.failed_trials,
            )
            estimated.append(ParameterRow(name=name, unit=parameter.unit, result=result))
            places.append(place)
        else:
            value = figure(parameter.estimate)
            if parameter.standard_uncertainty > 0:
                value = round_to(value, round_up(figure(parameter.standard_uncertainty)))
            held.append(HeldParameter(name=name, unit=parameter.unit, value=value))

    covariance = [[record.covariance[row][column] for column in places] for row in places]
    residuals = _outward_residuals(record)
    of_pixel = round_up(figure(record.pixel_size_uncertainty_mm))
    nodes = [node for row in record.uncertainty_map.standard_uncertainty_mm for node in row]
    return CameraResults(
        parameters=estimated,
        held=held,
        covariance=covariance,
        correlation=_correlation(covariance),
        joint_coverage_factor=_joint_factor(len(estimated), record.coverage_probability),
        dots_used=sum(dot.used for view in record.views for dot in view.dots),
        residuals_px=residuals[:: math.ceil(len(residuals) / MAX_PLOTTED_DOTS) or 1],
        pixel_size_mm=round_to(figure(record.pixel_size_mm), of_pixel),
        pixel_size_uncertainty_mm=of_pixel,
        rms_residual_px=about(record.rms_residual_px),
        largest_uncertainty_mm=round_up(figure(max(nodes))) if nodes else None,
    )


def _correlation(covariance: list[list[float]]) -> list[list[Decimal]]:
    spread = [math.sqrt(row[place]) for place, row in enumerate(covariance)]
    return [
        [round_to(figure(entry / own / other), HUNDREDTH) for entry, other in zip(row, spread, strict=True)]
        for row, own in zip(covariance, spread, strict=True)
    ]


def _joint_factor(parameters: int, probability: float) -> Decimal:
    """The factor of the ellipsoid that holds all parameters at once (JCGM 102, 6.5.3).

    Some parameters follow from others. Counting them all errs on the side of the larger region.
    """
    from scipy.special import chdtri

    return round_to(figure(math.sqrt(chdtri(parameters, 1 - probability))), HUNDREDTH, ROUND_CEILING)


def _outward_residuals(record: CalibrationRecord) -> list[tuple[float, float]]:
    middle_u, middle_v = ((size - 1) / 2 for size in record.image_size)
    points = []
    for dot in (dot for view in record.views for dot in view.dots):
        if dot.used and dot.residual_px:
            du, dv = dot.u_px - middle_u, dot.v_px - middle_v
            direction = math.atan2(dv, du)
            outward = dot.residual_px[0] * math.cos(direction) + dot.residual_px[1] * math.sin(direction)
            points.append((round(math.hypot(du, dv), 1), round(outward, 5)))
    return points
