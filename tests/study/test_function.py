import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import simopt
from simopt import SpecError, minimize

BOX = [(-2, 2), (-2, 2)]


def parabolas(x):
    return [x @ x, (x - 1) @ (x - 1)]


class Counted:
    def __init__(self, fun=parabolas):
        self.fun, self.seen = fun, []

    def __call__(self, x):
        self.seen.append(tuple(x))
        return self.fun(x)


@pytest.mark.parametrize("preset", ["async-boostdms", "parallel-boostdms", "boostdms", "dms"])
def test_each_design_is_called_once_and_nothing_is_printed_or_written(
    preset, tmp_path, monkeypatch, capfd
):
    monkeypatch.chdir(tmp_path)
    fun = Counted(lambda x: [*parabolas(x), 0.3 - x[0]] if x[1] > -1 else 1 / 0)
    result = minimize(fun, BOX, n_constraints=1, x0=[1.5, -1.5], max_evaluations=60, preset=preset)
    assert fun.seen[0] == (1.5, -1.5)
    assert len(fun.seen) == len(set(fun.seen)) == 60
    assert len(result.x) > 2
    assert (result.x[:, 0] >= 0.3).all()
    assert result.f.tolist() == [parabolas(x) for x in result.x]
    assert (list(tmp_path.iterdir()), capfd.readouterr()) == ([], ("", ""))


def test_a_seed_repeats_also_off_the_main_thread():
    def front():
        return minimize(parabolas, np.array(BOX), max_evaluations=30, seed=3).x.tolist()

    with ThreadPoolExecutor() as thread:
        assert thread.submit(front).result() == front()


def test_workers_take_a_lambda_and_one_objective_may_be_a_scalar():
    result = minimize(lambda x: os.getpid() + 0 * x[0], BOX, workers=2, max_evaluations=8)
    assert result.f.shape == (1, 1)
    assert result.f[0, 0] != os.getpid()


@pytest.mark.parametrize("budget", [3, 500])
def test_the_error_is_raised_if_the_first_points_all_raise(budget):
    fun = Counted(lambda x: x[7])
    with pytest.raises(IndexError):
        minimize(fun, BOX, max_evaluations=budget)
    assert len(fun.seen) <= 12


def test_nothing_feasible_is_an_empty_front():
    assert minimize(lambda x: np.nan, BOX, max_evaluations=15).x.shape == (0, 2)


def test_a_result_of_another_length_is_a_failed_point():
    fun = Counted(lambda x: [0.0] if len(fun.seen) == 4 else parabolas(x))
    assert minimize(fun, BOX, max_evaluations=9).summary["failures"] == {"wrong length": 1}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"fun": 3}, "fun must be"),
        ({"bounds": (0, 1)}, "pair"),
        ({"bounds": 5}, "pair"),
        ({"bounds": [(1, 0)]}, "swap"),
        ({"x0": [0]}, "x0 has 1"),
        ({"x0": [[0, 0]]}, "x0"),
        ({"x0": [0, 9]}, "outside"),
        ({"n_constraints": 2}, "returned 2 values"),
        ({"workers": 0}, "workers"),
        ({"max_evaluations": 2.5}, "max_evaluations"),
        ({"seed": None}, "seed"),
        ({"preset": "nsga"}, "dms"),
    ],
)
def test_bad_arguments_get_clear_errors(arguments, words):
    with pytest.raises(SpecError, match=words):
        minimize(**{"fun": parabolas, "bounds": BOX} | arguments)


def test_ctrl_c_loses_nothing_and_out_resumes(tmp_path):
    def interrupted(x):
        if len(fun.seen) == 11:
            signal.raise_signal(signal.SIGINT)
        return parabolas(x)

    fun, out = Counted(interrupted), tmp_path / "run"
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt) as caught:
        minimize(fun, BOX, max_evaluations=30, preset="dms", out=out)
    assert signal.signal(signal.SIGINT, earlier) is signal.default_int_handler
    assert caught.value.result.summary["evaluations"] == 10
    assert caught.value.result.f.tolist() == simopt.load(out).f.tolist()

    resumed = minimize(fun, BOX, max_evaluations=30, preset="dms", out=out)
    assert len(fun.seen) == 31
    assert resumed.f.tolist() == minimize(parabolas, BOX, 0, None, 30, preset="dms").f.tolist()
    with pytest.raises(SpecError, match="number of variables"):
        minimize(parabolas, BOX * 2, out=out)
    with pytest.raises(SpecError, match="the 2 objectives"):
        minimize(lambda x: 1.0, BOX, out=out)


def test_the_function_keeps_its_blas_threads():
    def threads(x):
        return min(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    minimize(parabolas, BOX, max_evaluations=1)  # loads the libraries
    with threadpool_limits(2):
        assert minimize(threads, BOX, max_evaluations=3).f[0, 0] == threads(None)
