"""The four options that refer a part to 20 °C."""

from pipeline.readers.toml_files import Settings

THERMAL = ("temperature", "temperature_uncertainty", "expansion", "expansion_uncertainty")


def require_whole_temperature(options: Settings) -> None:
    missing = [name.replace("_", " ") for name in THERMAL if getattr(options, name) is None]
    if 0 < len(missing) < len(THERMAL):
        raise ValueError(f"The correction to 20 °C also needs: {', '.join(missing)}.")
