"""A model as it is saved: a mixture wholly in the record, a kernel estimate with its centres beside it."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from calibration.errors import InputError
from pipeline.output import npz_bytes
from pipeline.records.rosenblatt import Model, RosenblattRecord
from pipeline.records.rosenblatt import Warp as SavedWarp
from pipeline.records.store import load_arrays
from stages.rosenblatt.mixture import Mixture
from stages.rosenblatt.model import RosenblattModel
from stages.rosenblatt.ties import Tie
from stages.rosenblatt.warp import Warp

KERNELS_FILE = "rosenblatt.npz"
# Weights that were published with six digits still pass.
WEIGHT_SUM_TOLERANCE = 1e-5


def model_record(model: RosenblattModel, density: str) -> Model:
    whole = density == "mixture"
    return Model(
        order=[model.names[column] for column in model.order],
        offset=model.offset.tolist(),
        loading=model.loading.tolist(),
        factors=model.mixture.factors.tolist(),
        weights=model.mixture.weights.tolist() if whole else None,
        means=model.mixture.means.tolist() if whole else None,
        warps={model.names[column]: SavedWarp(**asdict(warp)) for column, warp in model.warps.items()},
    )


def kernels_bytes(model: RosenblattModel) -> bytes:
    return npz_bytes({"means": model.mixture.means, "shapes": model.mixture.shapes.astype(np.int64)})


def recorded_ties(record: RosenblattRecord) -> list[Tie]:
    return [Tie(**tie.model_dump()) for tie in record.ties]


def _mixture(record: RosenblattRecord, folder: Path) -> Mixture:
    saved, factors = record.model, np.array(record.model.factors)
    if saved.weights is not None:
        if min(saved.weights) <= 0 or abs(sum(saved.weights) - 1) > WEIGHT_SUM_TOLERANCE:
            raise ValueError("its weights are no probabilities")
        return Mixture.of_components(np.array(saved.weights), np.array(saved.means), factors)
    arrays = load_arrays(folder / KERNELS_FILE, record.arrays_sha256)
    count = len(arrays["means"])
    return Mixture(np.full(count, -np.log(count)), arrays["means"], factors, arrays["shapes"])


def restore_model(record: RosenblattRecord, path: Path) -> RosenblattModel:
    """The model of the record that was loaded from `path`."""
    names, saved = tuple(variable.name for variable in record.variables), record.model
    try:
        order = tuple(map(names.index, saved.order))
        mixture = _mixture(record, path.parent)
        warps = {names.index(name): Warp(**warp.model_dump()) for name, warp in saved.warps.items()}
        model = RosenblattModel(names, order, np.array(saved.offset), np.array(saved.loading), mixture, warps)
        if not model.is_consistent():
            raise ValueError("its arrays do not fit together")
    except InputError:
        raise
    except (ValueError, KeyError, IndexError) as error:
        raise InputError(f"{path} holds a damaged model: {error}. Restore it from a copy, or fit again.") from error
    return model
