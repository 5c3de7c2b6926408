"""Render a scene into a job's folder: frames, positions, truth and a job file that runs them."""

import json
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from calibration.camera_model import NAMES
from pipeline.output import csv_text, write_files
from pipeline.readers.image_pages import SYNTHETIC_KEY
from pipeline.records.base import FORMAT_VERSION
from pipeline.synthesis.scene import ScaleScene, Scene
from stages.exposures import Progress, no_progress
from stages.synthetic.shoots import Shoot

TRUTH_FILE = "truth.json"
CERTIFIED_FILE = "certified.csv"


class _MadeOnDemand(Mapping[str, bytes | str]):
    """File contents that are made as they are written, so that thousands of frames need no memory."""

    def __init__(self, makers: dict[str, Callable[[], bytes | str]], progress: Progress) -> None:
        self._makers, self._progress, self._made = makers, progress, 0

    def __getitem__(self, name: str) -> bytes | str:
        self._made += 1
        self._progress("Rendering frames", self._made, len(self))
        return self._makers[name]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)


def render_scene(
    scene: Scene,
    folder: Path,
    *,
    force: bool = False,
    extra: Mapping[str, str] | None = None,
    progress: Progress = no_progress,
) -> list[Path]:
    """`extra` holds further files, or other text for those made here."""
    shoots = scene.shoots()
    frames: dict[str, Callable[[], bytes | str]] = {}
    texts = {"job.toml": job_text(scene, shoots)}
    truth = {
        "format_version": FORMAT_VERSION,
        "synthetic": True,
        "scene": scene.model_dump(mode="json"),
        "camera": dict(zip(NAMES, shoots[0].optics.camera.tolist(), strict=True)),
    }
    for shoot in shoots:
        names = [f"frame{number + 1}.png" for number in range(len(shoot))]
        frames |= {f"{shoot.name}/{name}": partial(_png, shoot, number) for number, name in enumerate(names)}
        if (positions := shoot.positions()) is not None:
            columns: dict[str, Any] = {
                "file": names,
                "x_mm": positions[:, 0].round(5),
                "y_mm": positions[:, 1].round(5),
            }
            if shoot.times_s is not None:
                columns["time"] = shoot.times_s.repeat(shoot.handling.frames)
            texts[f"{shoot.name}/positions.csv"] = csv_text(list(columns), zip(*columns.values(), strict=True))
        if scene.reference and shoot.name.startswith("reference"):
            certified = enumerate(scene.reference.certified_mm(shoot, scene.seed), 1)
            rows = [(index, mm, round(1000 * scene.reference.uncertainty, 9)) for index, mm in certified]
            texts[CERTIFIED_FILE] = csv_text(["index", "reference_mm", "U_um"], rows)
        truth |= shoot.truth()
    texts |= {TRUTH_FILE: json.dumps(truth, indent=1) + "\n", **(extra or {})}
    files = _MadeOnDemand(frames | {name: partial(str, text) for name, text in texts.items()}, progress)
    written = write_files(folder, files, force=force)
    _remove_earlier_frames(folder, shoots, written)
    return written


def job_text(scene: Scene, shoots: list[Shoot], *, pitch_uncertainty: str = "0 nm") -> str:
    """A job that states what the scene knows to be true of its target and stage."""
    moved = {shoot.name for shoot in shoots if len(shoot.places) > 1}
    lines = ["# The frames of this job are synthetic.", f"seed = {scene.seed}"]
    if scene.target:
        lines += ["", "[target]", 'images = "target"', f'pitch = "{1000 * scene.target.pitch:.10g} um"']
        lines += [f'dot_tolerance = "{1000 * scene.target.stated_tolerance:.10g} um"']
        lines += [f'pitch_uncertainty = "{pitch_uncertainty}"']
        lines += ['positions = "target/positions.csv"'] * ("target" in moved)
        lines += [f"pixel_aspect = {scene.camera.aspect:.10g}", f"pixel_skew = {scene.camera.skew:.10g}"]
        if scene.target.stage_gives_length:
            lines += [f'stage_uncertainty = "{1000 * scene.target.stage_noise:.10g} um"']
            lines += [f'stage_length_uncertainty = "{1e6 * abs(scene.target.stage_length_error):.10g} um/m"']
    if scene.reference:
        lines += _scale_lines(
            scene, scene.reference, "stage", [each for each in shoots if each.name.startswith("reference")]
        )
    if scene.scale:
        lines += _scale_lines(scene, scene.scale, "scale", [each for each in shoots if each.name.startswith("scale")])
    return "\n".join(lines) + "\n"


def _scale_lines(scene: Scene, scale: ScaleScene, section: str, shoots: list[Shoot]) -> list[str]:
    moved = len(shoots[0].places) > 1
    runs = [[f'images = "{each.name}"', *[f'positions = "{each.name}/positions.csv"'] * moved] for each in shoots]
    lines = ["", f"[{section}]", f'pitch = "{scale.pitch:.10g} mm"']
    lines += [f'pixel_size = "{1000 * scene.camera.pixel_size:.10g} um"'] * (scene.target is None)
    lines += [f'reference = "{CERTIFIED_FILE}"'] * (section == "stage")
    lines += [f'stage_uncertainty = "{1000 * scale.stage_noise:.10g} um"'] * moved
    if moved and not scene.reference:
        lines += [f'stage_length_uncertainty = "{1e6 * abs(scale.stage_length_error):.10g} um/m"']
    if not scale.runs:
        return lines + runs[0]
    for shoot, run in zip(shoots, runs, strict=True):
        lines += ["", f"[[{section}.runs]]", *run, *["turned = true"] * shoot.turned]
    return lines


def _png(shoot: Shoot, number: int) -> bytes:
    import imageio.v3 as iio
    from PIL import PngImagePlugin

    mark = PngImagePlugin.PngInfo()
    mark.add_text(SYNTHETIC_KEY, "Rendered by opticmm; not a photograph.")
    # Noise holds no repeats to look for.
    quick: dict[str, Any] = {"compress_level": 1, "compress_type": zlib.Z_RLE}
    return iio.imwrite("<bytes>", shoot.frame(number), plugin="pillow", extension=".png", pnginfo=mark, **quick)


def _remove_earlier_frames(folder: Path, shoots: list[Shoot], written: list[Path]) -> None:
    """Frames left from a longer scene would pass for this one's. Only those rendered here are removed."""
    from pipeline.readers.images import list_pages

    for path in {path for shoot in shoots for path in (folder / shoot.name).glob("frame*.png")} - set(written):
        if SYNTHETIC_KEY in list_pages(path)[0].text_keys:
            path.unlink()
