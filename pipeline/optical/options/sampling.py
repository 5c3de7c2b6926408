"""The options of the Monte Carlo evaluation."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from pipeline import limits
from pipeline.declaration import option
from pipeline.readers.toml_files import Settings

DEFAULT_TRIALS = 10_000
DEFAULT_SEED = 1
DEFAULT_COVERAGE = 0.95


def _trials(value: object) -> object:
    if isinstance(value, bool) or (value != "auto" and not str(value).replace("_", "").isdecimal()):
        if isinstance(value, float) and value.is_integer():
            return int(value)
        raise ValueError(f'Give a whole number of trials, or "auto", not {value}.')
    return value


class MonteCarlo(Settings):
    trials: Annotated[int | Literal["auto"], BeforeValidator(_trials)] = option(
        DEFAULT_TRIALS, "N", "Monte Carlo trials: a number, or auto.", "10000", api='int or "auto"'
    )
    seed: int = option(DEFAULT_SEED, "N", "Seed of all random numbers.", "1", ge=0)
    coverage: float = option(DEFAULT_COVERAGE, "P", "Coverage probability of the intervals.", "0.95")
    digits: int | None = option(None, "N", "Significant digits of u that set the numerical tolerance.", "2", ge=1, le=3)

    @model_validator(mode="after")
    def _check_trials(self) -> Self:
        from calibration.coverage import check_trials

        if self.trials != "auto":
            limits.check_trial_count(self.trials, limits.MAX_OPTICAL_TRIALS)
        check_trials(limits.MAX_OPTICAL_TRIALS if self.trials == "auto" else self.trials, self.coverage)
        return self
