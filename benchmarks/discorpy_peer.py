"""`calibrate` with 10,000 trials beside discorpy's detection and fit, each as a whole process."""

import tempfile
from functools import partial

from benchmarks.measuring import ROOT, at_least, opticmm, process

# From discorpy's own examples; 4,400 dots.
IMAGE = ROOT.parent / "shared" / "data" / "real" / "dots" / "dot_pattern_05.jpg"
ROUNDS = 5
LEAST = {"with": 6, "without": 3}

# The steps of its documented workflow for a dot pattern. Leaving out the shape filter is its quickest route.
DISCORPY = """
import sys
from discorpy.losa import loadersaver
from discorpy.prep import preprocessing as prep
from discorpy.proc import processing as proc

dots = prep.binarization(loadersaver.load_image(sys.argv[1]))
size, spacing = prep.calc_size_distance(dots)
dots = prep.select_dots_based_size(dots, size)
if sys.argv[2] == "with":
    dots = prep.select_dots_based_ratio(dots)
across, down = prep.calc_hor_slope(dots), prep.calc_ver_slope(dots)
rows = prep.remove_residual_dots_hor(prep.group_dots_hor_lines(dots, across, spacing), across)
columns = prep.remove_residual_dots_ver(prep.group_dots_ver_lines(dots, down, spacing), down)
proc.calc_coef_backward(rows, columns, *proc.find_cod_coarse(rows, columns), 5)
"""


def main() -> bool:
    if not IMAGE.is_file():
        print(f"Not run: {IMAGE} is absent.")
        return False
    with tempfile.TemporaryDirectory() as out:
        ours = partial(opticmm, "calibrate", IMAGE, "--pitch", "1mm", "--no-report", "--out", out, "--force")
        runs = [ours, *(partial(process, "-c", DISCORPY, IMAGE, shape_filter) for shape_filter in LEAST)]
        # In turns, so that a change in the machine's load meets all alike.
        own, *theirs = map(min, zip(*([run().seconds for run in runs] for _ in range(ROUNDS)), strict=True))
    print(f"opticmm: {own:.2f} s")
    held = [
        at_least(f"discorpy {shape_filter} its shape filter, {seconds:.1f} s, over ours", seconds / own, least, "x")
        for (shape_filter, least), seconds in zip(LEAST.items(), theirs, strict=True)
    ]
    return all(held)
