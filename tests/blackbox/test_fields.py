"""Fuzzing: whatever surrounds it, a value is read rightly or not at all."""

import random

from benchmarks.reading import fuzz_garbage, fuzz_rows


def test_random_rows_are_never_misread(tmp_path):
    tally = fuzz_rows(random.Random(0), 500, tmp_path / "out")
    assert tally.misread == []
    assert tally.right > 0.85 * (tally.right + tally.refused)


def test_garbage_gives_a_number_or_a_read_error(tmp_path):
    assert fuzz_garbage(random.Random(0), 300, tmp_path / "out") == []
