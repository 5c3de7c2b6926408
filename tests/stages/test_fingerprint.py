"""Telling a run's numbering from the scale's own errors, on simulated gaps."""

from collections import Counter

import numpy as np
import pytest

from calibration.findings import Refusal
from stages.scale.fingerprint import gaps_from
from stages.scale.run_numbering import judge_numbering

NM, SEEDS = 1e-6, 20


def gaps(errors, rng, distortion, *, turned=False, stated=None, noise=1.2 * NM):
    """One field of up to six lines, or else fields that overlap by half."""
    lines = 0.1 * np.arange(len(errors)) + errors
    middles = [lines.mean()] if len(lines) < 7 else np.arange(0.2, lines[-1], 0.29)
    seen = []
    for middle in middles:
        places = (lines[::-1] * -1 + lines[-1] if turned else lines) - middle
        numbers = np.flatnonzero(np.abs(places) < 0.3)
        places = places[numbers] + distortion(places[numbers]) + rng.normal(0, noise, len(numbers))
        gap = len(lines) - 1 - numbers[1:] if (turned if stated is None else stated) else numbers[:-1]
        seen.append((gap, np.diff(places) - 0.1, places[:-1] + 0.05))
    return gaps_from(*map(np.concatenate, zip(*seen, strict=True)), max(3 * NM, 1.4 * noise), 1 * NM)


def outcomes(lines, *, size=100 * NM, even=50 * NM, odd=0.0, ahead=0, other_scale=False, noise=1.2 * NM, **second):
    def distortion(places):
        return even * (places / 0.2) ** 2 + odd * (places / 0.3) ** 3

    counts = Counter()
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        errors = rng.uniform(-size, size, (2, lines + ahead))
        first = gaps(errors[0, :lines], rng, distortion, noise=noise)
        other = gaps(errors[int(other_scale), ahead:], rng, distortion, noise=noise, **second)
        try:
            found, findings = judge_numbering(first, other, {"run": "b", "first": "a"}, stated=False)
        except Refusal as refusal:
            found, findings = 0, [refusal.finding]
        code = findings[0].code.value if findings else "nothing"
        counts[code if found in (0, ahead) else "wrongly renumbered"] += 1
    return counts


@pytest.mark.parametrize("lines", [5, 12])
@pytest.mark.parametrize("size", [0, 10 * NM, 100 * NM])
def test_a_changed_distortion_is_not_taken_for_a_wrong_numbering(lines, size):
    assert outcomes(lines, size=size, turned=True) == {"nothing": SEEDS}


@pytest.mark.parametrize("size", [0, 100 * NM])
def test_nor_are_odd_distortion_and_noisy_lines(size):
    assert outcomes(21, size=size, odd=100 * NM, turned=True) == {"nothing": SEEDS}
    assert outcomes(21, size=size, noise=20 * NM, turned=True) == {"nothing": SEEDS}


def test_a_changed_distortion_hides_no_wrong_run_of_many_fields():
    assert outcomes(21, odd=50 * NM, turned=True, stated=False) == {"turned_misstated": SEEDS}
    assert outcomes(21, odd=50 * NM, ahead=1) == {"run_renumbered": SEEDS}
    assert outcomes(21, odd=50 * NM, other_scale=True)["another_scale"] >= 0.8 * SEEDS


@pytest.mark.parametrize("even", [0, 50 * NM])
@pytest.mark.parametrize("turned", [False, True])
def test_five_lines_mostly_tell_a_wrong_turn(even, turned):
    assert outcomes(5, even=even, turned=turned, stated=not turned)["nothing"] <= 0.2 * SEEDS
