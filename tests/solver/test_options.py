import math

import pytest

from simopt.solver import Options


@pytest.mark.parametrize(
    ("choices", "keys"),
    [
        ({"preset": "dms", "reproducible": True, "gamma": "cyclic"}, []),
        ({"preset": "boostdms", "raw_units": True, "initial_step": 5}, []),
        ({"preset": "dms", "parallel_models": "all"}, ["parallel_models"]),
        ({"centres": "one", "batches": "no-levels"}, ["batches", "centres"]),
        ({"preset": "dms", "initial_step": 5}, ["initial_step"]),
        ({"preset": "dms", "initial_step": 1e-6}, ["initial_step"]),
        ({"preset": "dms", "min_step": 0.2}, ["min_step"]),
        ({"preset": "dms", "initial_step": 0, "min_step": math.nan}, ["initial_step", "min_step"]),
    ],
)
def test_faults_name_their_keys(choices, keys):
    assert list(Options(**choices).faults()) == keys
