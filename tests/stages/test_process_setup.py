import subprocess
import sys
from pathlib import Path

DEFERRED_THEN_USED = """
import sys
from stages.process_setup import defer_unused_libraries, prepare_process

prepare_process()
defer_unused_libraries()
from calibration import special
from skimage.measure import label

early = special.chdtrc(2, 3.0)
print("scipy.special" in sys.modules, "scipy.ndimage._filters" in sys.modules)

import numpy as np
from scipy import ndimage, stats

np.testing.assert_allclose([early, stats.chi2.sf(3, 2)], np.exp(-1.5))
print(ndimage.label([1, 0, 1])[1], special.logsumexp([0.0]))
"""


def test_deferred_libraries_stay_unloaded_and_still_work_when_used():
    root = Path(__file__).parents[2]
    run = subprocess.run([sys.executable, "-c", DEFERRED_THEN_USED], cwd=root, capture_output=True, text=True)
    assert run.stdout.split() == ["False", "False", "2", "0.0"], run.stderr
