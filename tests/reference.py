"""Dense references, which share no code with the package, and a generator's exact law."""

import functools
from pathlib import Path

import numpy as np
from scipy import linalg

import stnoise as sn

ROOT = Path(__file__).parents[1]


class Scripted(np.random.Generator):
    """A generator whose "normal numbers" are the given ones, and then zeros."""

    def __init__(self, numbers=()):
        super().__init__(np.random.PCG64(0))
        self.numbers, self.used = np.ravel(numbers), 0

    def standard_normal(self, size=None, out=None):
        out = np.empty(size) if out is None else out
        part = self.numbers[self.used : self.used + out.size]
        out.flat = np.append(part, np.zeros(out.size - len(part)))
        self.used += out.size
        return out


def law(run):
    """The exact mean and covariance of ``run(rng)``, flattened.

    A generator is affine in its normal numbers, so its responses to unit impulses hold its law.
    """
    silent = Scripted()
    mean = np.ravel(run(silent))
    responses = np.array([np.ravel(run(Scripted(e))) - mean for e in np.eye(silent.used)])
    return mean, responses.T @ responses


def history(stream, steps):
    """The present frame and the next ones."""
    return np.concatenate([[stream.value], stream.take(steps)])


def assert_close(actual, desired, tolerance=1e-12):
    """Equal to within a fraction of the largest desired value."""
    np.testing.assert_allclose(actual, desired, rtol=0, atol=tolerance * np.abs(desired).max())


def ring(shape, dx=1.0):
    return sn.Grid(shape, dx, boundary="periodic")


def line(sites, dx=1.0):
    return sn.Grid(sites, dx, boundary="open")


def laplacian(grid):
    """Eq. (54) as a matrix, built neighbour by neighbour."""
    total = 0
    boundaries = np.resize(grid.boundary, len(grid.shape))
    for axis, (n, dx) in enumerate(zip(grid.shape, grid.spacing, strict=True)):
        matrix = -2 * np.eye(n)
        for j in range(n):
            for k in (j - 1, j + 1):
                if 0 <= k < n or boundaries[axis] == "periodic":
                    matrix[j, k % n] += 1
                elif boundaries[axis] == "neumann":
                    matrix[j, j] += 1
        factors = [matrix if i == axis else np.eye(size) for i, size in enumerate(grid.shape)]
        total = total + functools.reduce(np.kron, factors) / dx**2
    return total


def gsr_system(model, grid):
    """The drift matrix and the noise's strength in dφ = A φ dt + √q dW, Eqs. (53) and (55)."""
    matrix = laplacian(grid)
    volume = np.prod(np.resize(grid.dx, len(grid.shape)))
    drift = (model.lam**2 * matrix - np.eye(len(matrix))) / model.tau
    return drift, model.sigma**2 / volume / model.tau**2


def over_time(covariance, propagators):
    """The joint covariance of the frames that these one-step propagators lead to."""
    count = len(propagators) + 1
    blocks = [[None] * count for _ in range(count)]
    for first in range(count):
        block = covariance
        for second in range(first, count):
            blocks[second][first], blocks[first][second] = block, block.T
            if second < count - 1:
                block = propagators[second] @ block
    return np.block(blocks)


def gsr_exact(model, grid, intervals):
    drift, q = gsr_system(model, grid)
    covariance = linalg.solve_continuous_lyapunov(drift, -q * np.eye(len(drift)))
    steps = {dt: linalg.expm(drift * dt) for dt in set(intervals)}
    return over_time(covariance, [steps[dt] for dt in intervals])


def gsr_euler(model, grid, dt, steps):
    drift, q = gsr_system(model, grid)
    step = np.eye(len(drift)) + dt * drift
    return over_time(
        linalg.solve_discrete_lyapunov(step, q * dt * np.eye(len(step))), [step] * steps
    )


def exponential(points, scale):
    return np.exp(-np.abs(np.subtract.outer(points, points)) / scale)


def product_exact(model, grid, times):
    """Eq. (13) over frames and sites; on a ring, summed over the images."""
    x = grid.dx * np.arange(grid.shape[0])
    images = 2 + int(40 * model.lam / (grid.dx * len(x))) if grid.boundary == "periodic" else 0
    shifts = grid.dx * len(x) * np.arange(-images, images + 1)
    in_space = sum(np.exp(-np.abs(np.subtract.outer(x, x) + shift) / model.lam) for shift in shifts)
    variance = model.sigma**2 / (4 * model.tau * model.lam)
    return variance * np.kron(exponential(times, model.tau), in_space)


def claimed(stream, frames):
    """What ``stream.covariance`` says of all pairs of sites in so many frames."""
    time, *site = np.indices((frames, *stream.shape)).reshape(1 + len(stream.shape), -1)
    lag = tuple(s - s[:, None] for s in site)
    origin = tuple(s[:, None] for s in site)
    return stream.covariance(lag or 0, time - time[:, None], origin=origin or None)


def log_density(x, mean, covariance):
    residual = np.ravel(x) - mean
    spread = np.linalg.slogdet(2 * np.pi * covariance)[1]
    return -(spread + residual @ np.linalg.solve(covariance, residual)) / 2


def estimate(fit, name):
    """The estimate whose standard error is ``fit.stderr[name]``."""
    return fit.error if name == "error" else getattr(fit.model, name)
