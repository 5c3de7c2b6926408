import subprocess
import sys
from pathlib import Path

import pytest

DEFER = """
import sys
from stages.deferred_imports import defer_dataclass_methods, defer_unused_libraries, ignore_pydantic_plugins

defer_dataclass_methods()
ignore_pydantic_plugins()
defer_unused_libraries()
import numpy as np
"""
DEFERRED_THEN_USED = """
from calibration import special
from pydantic import TypeAdapter
from skimage.measure import label

early = special.chdtrc(2, TypeAdapter(float).validate_python(np.median(np.unique([1.0, 3.0, 3.0, 9.0]))))
print(*(name in sys.modules for name in ("scipy.special", "scipy.ndimage", "numpy.ma")))

from scipy import ndimage, stats

np.testing.assert_allclose([early, stats.chi2.sf(3, 2)], np.exp(-1.5))
print(ndimage.label([1, 0, 1])[1], special.logsumexp([0.0]))
"""


def printed_after_deferring(program):
    root = Path(__file__).parents[2]
    run = subprocess.run([sys.executable, "-c", DEFER + program], cwd=root, capture_output=True, text=True)
    assert not run.stderr
    return run.stdout.split()


def test_deferred_libraries_stay_unloaded_and_still_work_when_used():
    assert printed_after_deferring(DEFERRED_THEN_USED) == ["False", "False", "False", "2", "0.0"]


@pytest.mark.parametrize("first_use", ["array = np.ma.array", "from numpy.ma.core import array"])
def test_masked_arrays_are_known_as_such_however_they_are_first_reached(first_use):
    program = f"""
early = np.ma
{first_use}
values = array([1, 2, 90], mask=[0, 0, 1])
print(early.isMaskedArray(values), early.is_masked(values), early.is_masked(values[:2]), np.ma.median(values))
"""
    assert printed_after_deferring(program) == ["True", "True", "False", "1.5"]


def test_pillow_still_reads_exif():
    program = """
from PIL import Image
print("PIL.ExifTags" in sys.modules, len(Image.new("L", (2, 2)).getexif()), Image.ExifTags.Base.Orientation.value)
"""
    assert printed_after_deferring(program) == ["False", "0", "274"]


def test_pydantic_gets_whatever_else_it_wants_of_its_plugin_loader():
    program = "from pydantic.plugin._loader import PYDANTIC_ENTRY_POINT_GROUP as group\nprint(group)"
    assert printed_after_deferring(program) == ["pydantic"]


def test_dataclasses_compare_hash_print_and_stay_frozen_as_ever():
    program = """
import contextlib, dataclasses, inspect

@dataclasses.dataclass(frozen=True, order=True)
class Dot:
    u: int
    v: int = 2

dot = Dot(1)
with contextlib.suppress(dataclasses.FrozenInstanceError):
    dot.u = 5
with contextlib.suppress(dataclasses.FrozenInstanceError):
    del dot.u
print(dot, dot == Dot(1, 2), dot == (1, 2), dot < Dot(1, 3), len({dot, Dot(1)}), *inspect.signature(Dot).parameters)
"""
    assert printed_after_deferring(program) == ["Dot(u=1,", "v=2)", "True", "False", "True", "1", "u", "v"]
