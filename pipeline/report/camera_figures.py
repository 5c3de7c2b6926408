"""The figures of a calibration."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calibration.arrays import Floats
from calibration.camera_checks import distortion_px, field_grid
from calibration.camera_model import NAMES
from pipeline.records.calibration import CalibrationRecord
from pipeline.report.style import BLUE, new_figure

MAX_ARROWS = 1200


def field_maps(record: CalibrationRecord) -> Figure:
    """Residual arrows, distortion and uncertainty, side by side over the frame."""
    width, height = record.image_size
    figure = new_figure(10, 2 * np.clip(4.0 * height / width, 2, 4.5) + 1.2)
    (residuals, distortion), (uncertainty, last) = figure.subplots(2, 2, gridspec_kw={"hspace": 0.3, "wspace": 0.25})
    dots = [dot for view in record.views for dot in view.dots if dot.used and dot.residual_px]
    places = np.array([(dot.u_px, dot.v_px) for dot in dots])
    _arrows(residuals, places, np.array([dot.residual_px for dot in dots]), max(width, height), "px")
    residuals.set_title("Residuals", loc="left")

    along_u, along_v, nodes = field_grid(record.image_size)
    shifts = distortion_px(np.array([record.parameters[name].estimate for name in NAMES]), nodes)
    _arrows(distortion, nodes, shifts, max(width, height), "px")
    distortion.set_title("Distortion", loc="left")

    nanometres = 1e6 * np.array(record.uncertainty_map.standard_uncertainty_mm)
    filled = uncertainty.contourf(along_u, along_v, nanometres, 10, cmap="YlGnBu")
    figure.colorbar(filled, ax=uncertainty, shrink=0.85)
    uncertainty.set_title("u of a distance from the middle / nm", loc="left")
    for axes in (residuals, distortion, uncertainty):
        axes.set(xlim=(0, width), ylim=(height, 0), aspect="equal", xlabel="u / px", ylabel="v / px")
    _correlations(figure, last, record)
    return figure


def parameter_histograms(record: CalibrationRecord, trials: Floats) -> Figure:
    varying = [place for place, name in enumerate(NAMES) if _is_estimated(record, name)]
    figure = new_figure(10, 2.2)
    axes = figure.subplots()
    heights = np.linspace(-4, 4, 41)
    middles = (heights[1:] + heights[:-1]) / 2
    for slot, place in enumerate(varying):
        parameter = record.parameters[NAMES[place]]
        density = np.histogram(
            (trials[:, place] - parameter.estimate) / parameter.standard_uncertainty, heights, density=True
        )[0]
        axes.fill_betweenx(middles, slot, slot + 1.9 * density, step="mid", color=BLUE, alpha=0.6, linewidth=0)
        axes.plot(slot + 1.9 * np.exp(-(heights**2) / 2) / np.sqrt(2 * np.pi), heights, "k", linewidth=0.7)
    axes.set_xticks(np.arange(len(varying)) + 0.3, [NAMES[place] for place in varying])
    axes.set_ylabel("(trial − estimate) / u")
    return figure


def target_error_map(record: CalibrationRecord) -> Figure:
    figure = new_figure(10, 7)
    axes = figure.subplots()
    places = record.target.pitch_mm * np.array([(dot.col, dot.row) for dot in record.target_errors])
    errors = 1000 * np.array([(dot.x_mm, dot.y_mm) for dot in record.target_errors])
    _arrows(axes, places, errors, float(np.ptp(places, axis=0).max()) / 2, "µm")
    axes.set(aspect="equal", xlabel="x / mm", ylabel="y / mm")
    return figure


def _arrows(axes: Axes, places: Floats, vectors: Floats, extent: float, unit: str) -> None:
    some = np.unique(np.linspace(0, len(places) - 1, MAX_ARROWS).astype(int))
    key = float(f"{np.quantile(np.linalg.norm(vectors, axis=1), 0.9):.1g}") or 1.0
    key_length = extent * min(0.08, 1 / np.sqrt(len(some)))
    arrows = axes.quiver(
        *places[some].T,
        *vectors[some].T,
        angles="xy",
        scale_units="xy",
        scale=key / key_length,
        color=BLUE,
        width=0.003,
    )
    axes.quiverkey(arrows, 0.92, 1.04, key, f"{key:g} {unit}", labelpos="W")


def _is_estimated(record: CalibrationRecord, name: str) -> bool:
    return not record.parameters[name].held and record.parameters[name].standard_uncertainty > 0


def _correlations(figure: Figure, axes: Axes, record: CalibrationRecord) -> None:
    covariance = np.array(record.covariance)
    deviations = np.sqrt(np.diag(covariance))
    varying = [place for place, name in enumerate(NAMES) if _is_estimated(record, name)]
    shown = (covariance / np.maximum(np.outer(deviations, deviations), 1e-300))[np.ix_(varying, varying)]
    figure.colorbar(axes.imshow(shown, cmap="RdBu", vmin=-1, vmax=1), ax=axes, shrink=0.85)
    names = [NAMES[place] for place in varying]
    axes.set_xticks(range(len(names)), names, rotation=90, fontsize=8)
    axes.set_yticks(range(len(names)), names, fontsize=8)
    axes.set_title("Correlations", loc="left")
