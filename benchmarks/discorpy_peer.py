"""`calibrate` with 10,000 trials beside discorpy's detection and fit, each as a whole process."""

import tempfile

from benchmarks.measuring import ROOT, at_least, opticmm, process

# From discorpy's own examples; 4,400 dots.
IMAGE = ROOT.parent / "shared" / "data" / "real" / "dots" / "dot_pattern_05.jpg"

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
        ours = opticmm("calibrate", IMAGE, "--pitch", "1mm", "--no-report", "--out", out, "--force", repeats=3).seconds
    print(f"opticmm: {ours:.2f} s")
    held = []
    for shape_filter, least in (("with", 6), ("without", 3)):
        theirs = process("-c", DISCORPY, IMAGE, shape_filter, repeats=3).seconds
        held.append(
            at_least(f"discorpy {shape_filter} its shape filter, {theirs:.1f} s, over ours", theirs / ours, least, "x")
        )
    return all(held)
