"""A field with any spectrum and lifetimes."""

import functools
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from stnoise._arrays import real_array
from stnoise._checks import Array
from stnoise._engine.bases import Waves
from stnoise._grid import Grid, require_grid
from stnoise._models.field import Field, Spectrum
from stnoise._stream.plan import Plan, Request


class _Table:
    """A function's values at the waves of one grid, which is what a file keeps of it."""

    def __init__(self, values: Array) -> None:
        self.values = values
        self._grid: Grid | None = None  # a loaded stream is the first to use it

    def on(self, grid: Grid) -> Array:
        self._grid = self._grid or grid
        if grid != self._grid or grid.shape != self.values.shape:
            raise ValueError(
                "this model was loaded, and knows only the waves of its saved grid. For another "
                "grid, make a Spectral from the functions again."
            )
        return self.values

    def __repr__(self) -> str:
        return f"<values for {self.values.size} waves>"


@dataclass(frozen=True, repr=False)
class Spectral(Field, kind="Spectral"):
    """Independent waves, each an OU process of its own variance and lifetime.

    On a torus the covariance is std² Σₖ P(k) cos(k·r) exp(−|t|/τ(k)) / Σₖ P(k), over the grid's
    waves. Between walls they are sines or cosines. It has no open grids, and is not in the paper.

    Parameters
    ----------
    power
        P: takes an array of wave numbers |k|, in radians per unit length, and returns each wave's
        relative variance. That is for one wave, not for a shell of them.
    tau
        The lifetime of all waves, or such a function.
    std
        The root mean square over the sites.
    mean
        A constant added to the field.

    Examples
    --------
    >>> forcing = Spectral(lambda k: abs(k - 1) < 0.2, tau=1, std=2)
    >>> float(forcing.stream(Grid((32, 32), boundary="periodic"), dt=1).covariance().round(9))
    4.0
    """

    power: Any
    tau: Any
    sigma: None = field(default=None, init=False, kw_only=True)
    epsilon: None = field(default=None, init=False, kw_only=True)

    def _checked(self, name: str, value: Any) -> Any:
        if name == "power" and not (callable(value) or isinstance(value, _Table)):
            raise ValueError("power must be a function of k, such as lambda k: 1 / (1 + k**2)")
        if name in ("power", "tau") and (callable(value) or isinstance(value, _Table)):
            return value
        return super()._checked(name, value)

    @classmethod
    def _restored(cls, **arguments: Any) -> "Spectral":
        arguments |= {k: _Table(x) for k, x in arguments.items() if np.ndim(x)}
        return cls(**arguments)

    def _describe(self) -> dict[str, Any]:
        return {k: x.values if isinstance(x, _Table) else x for k, x in super()._describe().items()}

    def _time(self) -> float:
        return 1.0

    @classmethod
    def _accept(cls, grid: Grid | None) -> Grid:
        if require_grid(grid).boundary == "open":
            raise ValueError(
                "Spectral has no open grids, since any spectrum may reach any distance. Take a "
                "window of a larger periodic grid, or use Matern."
            )
        return require_grid(grid)

    def _spectrum(self, waves: Waves, spacing: tuple[float, ...]) -> Spectrum:
        rate = 1 / self.tau.values if isinstance(self.tau, _Table) else 1 / self.tau
        return Spectrum(rate, self.power.values / self.power.values.max() * rate)

    def _plan(self, request: Request) -> Plan:
        """The functions are called once. Their values then stand for them, also in a file."""
        grid = self._accept(request.grid)
        request.check_memory(grid.shape)
        axes = zip(Waves(grid.shape, grid.boundary).phases(), grid.spacing, strict=True)
        k = np.sqrt(functools.reduce(np.add.outer, [(phase / dx) ** 2 for phase, dx in axes]))
        power = _evaluated("power", self.power, k, grid)
        _require("power", "finite and not negative", power, k, np.isfinite(power) & (power >= 0))
        if not power.any():
            raise ValueError(
                f"power is zero for every wave of this grid, from k = {k.min():.4g} to "
                f"{k.max():.4g}. Widen its band, or change the grid's size or dx."
            )
        tables = replace(self, power=_Table(power))
        if not isinstance(self.tau, float):
            tau = _evaluated("tau", self.tau, k, grid)
            usable = np.isfinite(tau) & (tau > 0)
            _require("tau", "finite and positive", tau, k, usable | (power == 0))
            tables = replace(tables, tau=_Table(np.where(usable, tau, tau[usable].min())))
        return Field._plan(tables, request)._replace(source=tables)


def _evaluated(name: str, function: Any, k: Array, grid: Grid) -> Array:
    if isinstance(function, _Table):
        return function.on(grid)
    try:
        with np.errstate(all="ignore"):
            return np.broadcast_to(real_array(name, function(k.copy())), k.shape).copy()
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must take an array of wave numbers and return one number for each, so write "
            f"it with NumPy's functions and np.where. It failed with: {error}"
        ) from error


def _require(name: str, rule: str, values: Array, k: Array, good: Array) -> None:
    if not good.all():
        first = np.argmin(np.where(good, np.inf, k))
        remedy = (
            " That is the uniform wave, where a power law diverges. Leave it out, as in "
            "lambda k: np.where(k > 0, k**-2.0, 0) for the power."
        )
        raise ValueError(
            f"{name} must be {rule}, but is {values.flat[first]:g} at k = {k.flat[first]:.4g}."
            + (remedy if k.flat[first] == 0 else "")
        )
