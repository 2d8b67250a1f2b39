import numpy as np
import pytest

from simopt.solver.asynchronous.surrogate import Shapes, Surrogate

RNG = np.random.default_rng(0)
POINTS, OTHERS = RNG.random((50, 4)), 0.2 + 0.6 * RNG.random((40, 4))


def trained(y, rounds=60):
    y = np.column_stack(y)
    shapes = Shapes(y.shape[1], POINTS.shape[1])
    for _ in range(rounds):
        model = Surrogate(POINTS, y, shapes, np.arange(y.shape[1]))
        model.learn()
    return model


def error(fun, noise=0.0, rounds=60):
    noisy = fun(POINTS) + noise * np.random.default_rng(1).standard_normal(len(POINTS))
    model = trained([noisy], rounds)
    predicted = model.unwarp(model.predict(OTHERS)[0], 1)[0][:, 0]
    return np.sqrt(np.mean((predicted - fun(OTHERS)) ** 2))


def quadratic(u):
    return (u @ [1, -2, 0.5, 3]) ** 2 + 40 * (u[:, 1] - 0.3) ** 2


def test_learns_to_be_a_quadratic_model():
    assert error(quadratic) < 1e-3 < error(quadratic, rounds=1)


def test_learns_which_variable_matters():
    def wave(u):
        return 2 + np.sin(14 * u[:, 2])

    assert error(wave) < 0.02 < 0.2 < error(wave, rounds=1)


def test_learns_to_smooth_noise():
    assert error(lambda u: 3 + u.sum(axis=1), noise=0.2) < 0.1


def test_learns_an_output_of_many_decades():
    def steep(u):
        return np.exp(12 * u[:, 0] + 3 * u[:, 1])

    assert error(steep) < 0.05 * steep(OTHERS).std()


def test_gradients_are_those_of_the_predictions():
    model = trained([quadratic(POINTS), np.cos(3 * POINTS).sum(axis=1)], rounds=3)
    mean, gradient = model.linearise(OTHERS[0])
    up, down = (model.predict(OTHERS[0] + h * np.eye(4))[0] for h in (1e-4, -1e-4))
    assert mean == pytest.approx(model.predict(OTHERS[:1])[0][0])
    assert gradient == pytest.approx((up - down).T / 2e-4, abs=1e-5)


def test_is_surer_at_its_points_than_between_them():
    model = trained([np.cos(5 * POINTS).sum(axis=1)])
    assert model.predict(POINTS)[1].max() < model.predict(OTHERS)[1].min()
