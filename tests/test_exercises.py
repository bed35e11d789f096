"""The lessons' exercises: their keys, their solutions, and the mistakes that students make."""

import re
from functools import partial

import numpy as np
import pytest
from lessons import code_cells, run, tagged, watching
from reference import ring
from scipy import integrate, linalg, stats

import stnoise as sn
from stnoise import companion, paper
from stnoise._command import catalog

# For each exercise, what a student is likely to get wrong.
MISTAKES = {
    "00": [0.25, 3 * 0.406],
    "01": [(0.223, 0.5), 0.02],
    "02": [np.exp(-(0.5**0.5)), 4 / 3, "eig"],
    "03": [(1, 1), 10_000 * np.log(2)],
    "04": [1 / 64, 0.21],
    "05": [np.pi**0.5 * 0.005, np.log(2)],
    "06": [(100, 10), 0.5],
    "07": [(1, 1), np.log(2) / (2 * np.pi)],
    "08": [(10, 10), 9000],
    "09": [(1, 1), (1, 1)],
    "10": [(0.3679, 0.3679), 5 / 24],
    "11": [(6, 1.5), (1, 0.307, 0.973)],
}


def cells_of(number, tag):
    [lesson] = catalog.find_notebooks([number])
    return [cell.source for cell in code_cells(lesson.path) if tagged(cell, tag)]


def first_names(number):
    """The names after a lesson's parameters and imports."""
    [lesson] = catalog.find_notebooks([number])
    with watching():
        return run(code_cells(lesson.path)[:2])


def reply(check, answer):
    """What a check cell prints for this answer."""
    [name] = re.findall(r"answer_\d", check)
    with watching() as seen:
        exec(check, {"lesson": companion.lesson, "np": np, name: answer})
    return seen.text()


@pytest.mark.parametrize("number", MISTAKES)
def test_checks_take_the_solutions_and_no_mistake(number):
    names = first_names(number)
    exercises = [cells_of(number, tag) for tag in ("answer", "check", "solution")]
    assert len(exercises[0]) == len(MISTAKES[number]) + (number in METHODS)
    for n, (answer, check, solution) in enumerate(zip(*exercises, strict=True), 1):
        with watching() as seen:
            exec(f"{answer}\n{solution}", names)
        assert not seen.text() and "DISAGREES" not in str(seen.boxes)
        assert reply(check, names[f"answer_{n}"]).startswith("No answer")
        assert reply(check, names[f"solution_{n}"]) == "Right.\n"
        for wrong in {}, *MISTAKES[number][n - 1 : n]:
            assert reply(check, lambda *given, wrong=wrong: wrong).startswith("Not yet")


def lag_one_correlation(method):
    path = sn.OU(1, std=1).stream(dt=1.5, rng=0, method=method).take(100_000)
    at_0, at_1 = sn.autocovariance(path, 1, mean=0)
    return at_1 / at_0


def variance_ratio_at_a_mirror():
    noise = sn.GSR(1, 100, sigma=1).stream(sn.Grid(2000, boundary="neumann"), dt=1)
    return noise.covariance(origin=0) / noise.covariance()


def lattice_variances_over_v():
    model = sn.ProductOU(1, 2, sigma=1)
    variances = np.diag(paper.FokkerPlanck(model, sites=40, dx=1).covariance())
    return variances[[0, -1]] / model.covariance(0, 0)


def halving_read_from_a_plot():
    s = np.arange(0, 10, 0.5)  # as well as a plot can be read
    ratio = sn.GSR(1, 1, sigma=1).correlation(10, s) / np.exp(-10)
    return s[np.argmin(abs(ratio - 0.5))]


# Where an exercise suggests a method that its solution does not use, or only an approximation.
SUGGESTED = {
    "00.2": lambda: 3 / 0.406,
    "01.1": lambda: [lag_one_correlation("exact"), lag_one_correlation("euler")],
    "01.2": lambda: sn.OU(1, sigma=1).stream(2000, dt=0.1, rng=0).take(1000).mean(axis=0).var(),
    "03.1": lattice_variances_over_v,
    "04.1": lambda: (1 / (2 * 20 * 64)) / (1 / (4 * 20 * 10)),
    "05.1": lambda: np.pi * 0.005**2,
    "05.2": halving_read_from_a_plot,
    "06.1": lambda: (10 * (1 + 4 * 20**2) / (1 + 4 * 2**2), 10),
    "06.2": variance_ratio_at_a_mirror,
    "07.2": lambda: "ln(2) / (4 * pi)",
    "08.1": lambda: (10, 5),
    "09.2": lambda: "2 / e, 1",
    "10.2": lambda: "5/12",
    "11.1": lambda: (
        sn.Matern(6, 400, std=1, velocity=200).stream(ring(8001), dt=1).correlation_time,
        "6/7",
    ),
}


@pytest.mark.parametrize("exercise", SUGGESTED)
def test_an_exercise_can_be_solved_by_the_method_that_it_suggests(exercise):
    number, n = exercise.split(".")
    assert reply(cells_of(number, "check")[int(n) - 1], SUGGESTED[exercise]) == "Right.\n"


# The exercises in which a student writes a method. Each function below is that method as a student
# might write it, with the mistake that `slip` names.


def ou_step(eta, normal, tau, sigma, dt, slip=""):
    decay, variance = np.exp(-dt / tau), sigma**2 / (2 * tau)
    kick = np.sqrt(variance * (1 - decay**2))
    decay, kick = {
        "": (decay, kick),
        "variance": (decay, kick**2),
        "Euler": (1 - dt / tau, sigma * np.sqrt(dt) / tau),
        "Euler's kick": (decay, sigma * np.sqrt(dt) / tau),
        "dt": (decay, sigma * dt / tau),
        "Euler and dt": (1 - dt / tau, sigma * dt / tau),
        "no 2": (decay, np.sqrt(variance * (1 - decay))),
        "brackets": (decay, kick * tau),
        "sigma": (decay, sigma * np.sqrt(1 - decay**2)),
    }[slip]
    return decay * eta + kick * normal


def next_row(row, normals, r, q, v, slip=""):
    new = row if slip == "in place" else np.zeros(len(row))
    kick = np.sqrt(v * (1 - r**2) * (1 - q**2))
    first_kick = kick if slip == "first" else np.sqrt(v * (1 - q**2))
    corner = {"sign": -r * q, "no corner": 0}.get(slip, r * q)
    new[0] = q * row[0] + first_kick * normals[0]
    if slip == "r first":
        new[0] = r * row[0] + np.sqrt(v * (1 - r**2)) * normals[0]
    for j in range(len(row) - 1):
        new[j + 1] = r * new[j] + q * row[j + 1] - corner * row[j] + kick * normals[j + 1]
    return new


def log_density(phi, a, w, slip=""):
    before = {"ring": np.roll(phi, 1), "right": np.append(phi[1:], 0)}
    components = (1 + a) * phi - a * before.get(slip, np.append(0, phi[:-1]))
    exponent = -np.sum(components**2) / (w if slip == "no 2" else 2 * w)
    jacobian = 0 if slip == "Jacobian" else np.log(1 + a)
    return exponent + (slip != "no N") * len(phi) * (jacobian - np.log(2 * np.pi * w) / 2)


def fourier_step(phi, normals, tau, lam, sigma, dx, dt, slip=""):
    angle = np.pi * np.fft.rfftfreq(len(phi))
    c = 1 + 4 * (lam / dx * (angle if slip == "k" else np.sin(angle))) ** 2
    decay = np.exp(-(1 if slip == "one lifetime" else c) * dt / tau)
    variance = sigma**2 / (2 * tau * c * dx) * {"no dx": dx, "no c": c}.get(slip, 1)
    kick = np.sqrt(variance * (1 - decay**2))
    return np.fft.irfft(decay * np.fft.rfft(phi) + kick * np.fft.rfft(normals), len(phi))


def wave_integral(rho, s, slip=""):
    def integrand(kappa):
        c = 1 + kappa**2
        rate, weight = c - (slip == "rate"), 1 if slip == "weight" else 1 / c
        return weight * np.exp(-rate * s) * np.cos(kappa * rho)

    integral, _ = integrate.quad(integrand, 0 if slip == "half" else -np.inf, np.inf)
    return integral / (1 if slip == "pi" else np.pi)


def wall_step(phi, normals, tau, lam, sigma, dx, dt, slip=""):
    padded = np.pad(phi, 1, "wrap" if slip == "ring" else "constant")
    size = {"dt": dt / np.sqrt(dx), "no dx": np.sqrt(dt)}.get(slip, np.sqrt(dt / dx))
    new = phi + dt / tau * ((lam / dx) ** 2 * np.diff(padded, 2) - phi)
    new += sigma / tau * size * normals
    if slip == "ends":
        new[[0, -1]] = 0
    return new


def rod_step(u, source, dx, dt, slip=""):
    frequencies = np.fft.rfftfreq(len(u), 1 if slip == "no dx" else dx)
    b = 1 + (frequencies * (1 if slip == "2 pi" else 2 * np.pi)) ** 2
    decay = 1 - b * dt if slip == "Euler" else np.exp(-b * dt)
    gain = dt if slip == "dt" else (1 - decay) / b
    return np.fft.irfft(decay * np.fft.rfft(u) + gain * np.fft.rfft(source), len(u))


# The exact results come by other routes: the package, dense algebra or an ODE solver.


def exact_ou_step(eta, normal, tau, sigma, dt):
    mean_square = paper.ou_transient(sn.OU(tau, sigma=sigma), dt, dt, initial_square=0)
    return eta * np.exp(-dt / tau) + np.sqrt(mean_square) * normal


def exact_next_row(row, normals, r, q, v):
    factor = np.linalg.cholesky(v * (1 - q**2) * linalg.toeplitz(r ** np.arange(len(row))))
    return q * row + factor @ normals


def exact_log_density(phi, a, w):
    system = paper.FokkerPlanck(sn.ProductOU(1, a, sigma=np.sqrt(2 * w)), len(phi), dx=1)
    return stats.multivariate_normal(cov=system.covariance()).logpdf(phi)


def exact_fourier_step(phi, normals, tau, lam, sigma, dx, dt):
    one = np.eye(len(phi))
    rates = (one - (lam / dx) ** 2 * (np.roll(one, 1, 0) - 2 * one + np.roll(one, -1, 0))) / tau
    stationary = linalg.solve_continuous_lyapunov(rates, sigma**2 / (tau**2 * dx) * one)
    decay = linalg.expm(-rates * dt)
    return decay @ phi + linalg.sqrtm(stationary - decay @ stationary @ decay) @ normals


def exact_wall_step(phi, normals, tau, lam, sigma, dx, dt):
    second_difference = linalg.toeplitz([-2, 1, *[0] * (len(phi) - 2)])
    slope = (lam / dx) ** 2 * second_difference @ phi - phi + sigma * normals / np.sqrt(dx * dt)
    return phi + dt / tau * slope


def exact_rod_step(u, source, dx, dt):
    # The second derivative of the trigonometric interpolant on an even number of sites, from
    # Trefethen, Spectral Methods in MATLAB, chapter 3.
    h, j = 2 * np.pi / len(u), np.arange(1, len(u))
    column = [-(np.pi**2) / (3 * h**2) - 1 / 6, *(-((-1.0) ** j) / (2 * np.sin(j * h / 2) ** 2))]
    curvature = linalg.toeplitz(column) * (h / dx) ** 2
    solved = integrate.solve_ivp(lambda t, u: curvature @ u - u + source, (0, dt), u, rtol=1e-9)
    return solved.y[:, -1]


# For each lesson: the method, its exact result, and words of the reply to each slip.
METHODS = {
    "01": (
        ou_step,
        exact_ou_step,
        {
            "variance": "take its square root",
            "Euler": "Euler's step",
            "Euler's kick": "Euler's kick",
            "dt": "square root of dt",
            "Euler and dt": "square root of dt",
            "no 2": "has a 2",
            "brackets": "needs brackets",
            "sigma": "not eta's standard deviation",
        },
    ),
    "02": (
        next_row,
        exact_next_row,
        {
            "sign": "sign",
            "no corner": "missing",
            "first": "first site",
            "r first": "in time",
            "in place": "overwrite",
        },
    ),
    "03": (
        log_density,
        exact_log_density,
        {
            "no N": "normalisation",
            "Jacobian": "Jacobian",
            "ring": "not a ring",
            "right": "site before",
            "no 2": "2 w",
        },
    ),
    "04": (
        fourier_step,
        exact_fourier_step,
        {"one lifetime": "own lifetime", "k": "continuum", "no dx": "by dx", "no c": "by c"},
    ),
    "05": (
        wave_integral,
        sn.GSR(1, 1, std=1).correlation,
        {"half": "negative kappa", "pi": "1 / pi", "weight": "variance", "rate": "rate"},
    ),
    "06": (
        wall_step,
        exact_wall_step,
        {"ring": "ring", "dt": "square root of dt", "no dx": "dx", "ends": "beyond"},
    ),
    "07": (
        rod_step,
        exact_rod_step,
        {"dt": "also decays", "Euler": "Euler", "2 pi": "2 pi", "no dx": "spacing"},
    ),
}


@pytest.mark.parametrize("number", METHODS)
def test_a_method_is_held_against_the_exact_result_and_its_mistakes_are_named(number):
    method, exact, slips = METHODS[number]
    *_, check = cells_of(number, "check")
    *_, solution = cells_of(number, "solution")
    [n] = re.findall(r"def solution_(\d)", solution)
    names = first_names(number)
    with watching():
        exec(solution, names)
    for right in exact, method, names[f"solution_{n}"]:
        assert reply(check, right) == "Right.\n"
    for slip, words in slips.items():
        said = reply(check, partial(method, slip=slip))
        assert said.startswith("Not yet") and words in said and "Hint" not in said, slip
    assert "Exact: " in reply(check, lambda *given: 1.01 * exact(*given))
