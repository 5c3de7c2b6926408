"""Each kind of source is shown to work: its error alone is injected many times, and the scatter is the u predicted."""

import numpy as np
import pytest


def injects(*kinds):
    """Mark a test as the proof of these kinds. It must fail if their source is dropped, halved or doubled."""
    return pytest.mark.injects(*kinds)


def assert_scatter_is_predicted(errors, uncertainties, within=0.2):
    """Both are (repeats, outputs). Compared as rms, output by output."""
    scatter, predicted = (np.sqrt(np.mean(np.square(each), axis=0)) for each in (errors, uncertainties))
    assert np.all(predicted > 0)
    np.testing.assert_allclose(scatter / predicted, 1, atol=within)
