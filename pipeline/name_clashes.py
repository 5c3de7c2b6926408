"""Our packages have everyday names, which a user's own files may have too. This imports nothing of ours."""

import sys
from importlib.machinery import PathFinder
from pathlib import Path

PACKAGES = ("pipeline", "stages", "calibration")


def settle_name_clashes() -> None:
    """Make the packages importable where that harms nothing, and otherwise say which file to rename."""
    home = Path(__file__).resolve().parents[1]
    for name in PACKAGES:
        other = _found_instead(name, home)
        if other and name not in sys.modules and _is_running(other):
            # Nobody imports the script that is running, so its folder can be searched last: by worker processes too.
            first = [place for place in sys.path if Path(place).resolve() != other.parent]
            sys.path[:] = [*first, str(other.parent)]
            other = _found_instead(name, home)
        if other:
            shown = other.parent if other.name == "__init__.py" else other
            raise ImportError(
                f"{shown} has the same name as opticmm's package '{name}', and Python can import only one of the "
                f"two. Rename it, for example to my_{shown.name}."
            )


def _found_instead(name: str, home: Path) -> Path | None:
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else PathFinder.find_spec(name)
    if spec is None or not spec.has_location:  # a plain folder, such as one of calibration images, hides nothing
        return None
    found = Path(spec.origin or "").resolve()
    return None if found == (home / name / "__init__.py").resolve() else found


def _is_running(path: Path) -> bool:
    scripts = (getattr(sys.modules.get(name), "__file__", None) for name in ("__main__", "__mp_main__"))
    return any(Path(script).resolve() == path for script in scripts if script)
