"""A field with any spectrum and lifetimes."""

import functools
import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from stnoise._arrays import real_array
from stnoise._checks import Array
from stnoise._engine.bases import Spectrum, Waves
from stnoise._grid import Grid, boundaries, require_grid
from stnoise._models.docstrings import with_docstring
from stnoise._models.field import Field
from stnoise._stream.plan import Plan, Request


class _Table:
    """A function's values at the waves of one grid, which is what a file keeps of it."""

    def __init__(self, values: Array) -> None:
        self.values = values
        self._grid: Grid | None = None  # known once the loaded stream has asked for the values

    def on(self, grid: Grid) -> Array:
        """The values, if they belong to this grid."""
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
    """A field of independent waves, each an OU process with its own variance and lifetime.

    On a torus the covariance is std² Σₖ P(k) cos(k·r) exp(−|t|/τ(k)) / Σₖ P(k), over the grid's
    waves. Between walls the waves are sines or cosines.

    Parameters
    ----------
    power
        The function P. It takes an array of wave numbers |k|, in radians per unit length, and
        returns each wave's relative variance. That is for one wave, so for an energy spectrum E(k)
        in d dimensions return E(k)/k^(d − 1).
    tau
        The lifetime τ of all waves, or a function of |k| that returns the lifetime of each.
    std
        The standard deviation of the field, as the root mean square over the sites.
    mean
        A constant added to the field.
    velocity
        The velocity v at which the pattern drifts: a number on a line, or else one for each axis.
        The covariance becomes C(r − vt, t). It must be 0 along any axis with walls.
    absolute
        Give True in place of ``std``, if P is the power spectrum itself. The covariance is then
        Σₖ P(k) cos(k·r) exp(−|t|/τ(k)) / V, for a box of the volume V. A finer grid only adds
        shorter waves, and leaves the others as they are. A power of 0 everywhere switches the
        noise off.

    Examples
    --------
    A random force that acts only on waves near |k| = 1:

    >>> forcing = sn.Spectral(lambda k: abs(k - 1) < 0.2, tau=1, std=2)
    >>> noise = forcing.stream(sn.Grid((32, 32), boundary="periodic"), dt=1, rng=0)
    >>> float(noise.covariance().round(9))  # the variance
    4.0
    """

    _amplitudes = ("std",)

    power: Any
    tau: Any
    velocity: Any = field(default=None, kw_only=True)
    absolute: bool = field(default=False, kw_only=True)
    sigma: None = field(default=None, init=False, kw_only=True)
    epsilon: None = field(default=None, init=False, kw_only=True)

    stream = with_docstring(
        Field.stream,
        """Start one realization of the field on a grid.

        Parameters
        ----------
        grid
            A `Grid` in one to three dimensions, whose boundaries are ``"periodic"``,
            ``"dirichlet"`` or ``"neumann"``.
        {dt}
        {rng}
        initial
            The field at t = 0, as a number or a frame. By default the start is stationary.
        {average}
        {members}
        {normals}

        {returns_stream}

        Examples
        --------
        >>> model = sn.Spectral(lambda k: np.exp(-(k**2)), tau=lambda k: 1 / (1 + k), std=1)
        >>> torus = sn.Grid((32, 32), dx=0.5, boundary="periodic")
        >>> model.stream(torus, dt=0.1, rng=0).take(10).shape  # axes: time, x, y
        (10, 32, 32)
        """,
    )

    def _given_amplitudes(self) -> list[str]:
        if not isinstance(self.absolute, bool | np.bool_):
            raise ValueError(f"absolute must be True or False, not {self.absolute!r}")
        if self.absolute and self.std is not None:
            raise ValueError("with absolute=True the power sets the field's size, so leave std out")
        if not self.absolute and self.std is None:
            raise ValueError(
                "give std, the field's standard deviation, or absolute=True to take the power as "
                "it is"
            )
        return [] if self.absolute else ["std"]

    def _with_unit_amplitude(self) -> "Spectral":
        has_waves = self.power.values.any()  # `_plan` has tabulated it
        return replace(self, std=1.0, absolute=False) if has_waves else self

    def _checked(self, name: str, value: Any) -> Any:
        if name == "absolute":
            return bool(value)
        if name == "power" and not (callable(value) or isinstance(value, _Table)):
            raise ValueError("power must be a function of k, such as lambda k: 1 / (1 + k**2)")
        if name in ("power", "tau") and (callable(value) or isinstance(value, _Table)):
            return value
        return super()._checked(name, value)

    @classmethod
    def _restored(cls, **arguments: Any) -> "Spectral":
        tabulated = [name for name in ("power", "tau") if np.ndim(arguments[name])]
        tables: Any = {name: _Table(arguments[name]) for name in tabulated}
        return cls(**(arguments | tables))

    def _describe(self) -> dict[str, Any]:
        return {name: _values(value) for name, value in super()._describe().items()}

    @classmethod
    def _accept(cls, grid: Grid | None) -> Grid:
        if "open" in boundaries(require_grid(grid)):
            raise ValueError(
                "Spectral has no open grids, since any spectrum may reach any distance. Take a "
                "window of a larger periodic grid, or use Matern."
            )
        return require_grid(grid)

    def _spectrum(self, waves: Waves) -> Spectrum:
        """For the model with tables in place of its functions, which `_plan` makes."""
        power = self.power.values / self.power.values.max()  # so that its mean cannot overflow
        return Spectrum(1 / _values(self.tau), power / power.mean())

    def _plan(self, request: Request) -> Plan:
        """The functions are evaluated here. Their values then stand for them, also in a file."""
        grid = self._accept(request.grid)
        request.check_memory(grid.shape)
        k = _wave_numbers(grid)

        power = _evaluated("power", self.power, k, grid)
        _require("power", "finite and not negative", power, k, np.isfinite(power) & (power >= 0))
        if not power.any() and self.std:
            raise ValueError(
                f"power is zero for every wave of this grid, from k = {k.min():.4g} to "
                f"{k.max():.4g}. Widen its band, or change the grid's size or dx."
            )
        tabulated = replace(self, power=_Table(power))

        if not isinstance(self.tau, float):
            tau = _evaluated("tau", self.tau, k, grid)
            usable = np.isfinite(tau) & (tau > 0)
            _require("tau", "finite and positive", tau, k, usable | (power == 0))
            # A wave without power may have any lifetime, but the engine needs a usable one.
            tau = np.where(usable, tau, tau[usable].min() if usable.any() else 1.0)
            tabulated = replace(tabulated, tau=_Table(tau))
        scaled = tabulated
        if self.absolute:
            scaled = replace(tabulated, std=_absolute_std(power, grid), absolute=False)
        if not power.any():  # a control without noise, for which any spectrum will do
            scaled = replace(scaled, power=_Table(np.ones_like(power)))
        return Field._plan(scaled, request)._replace(source=tabulated)


def _absolute_std(power: Array, grid: Grid) -> float:
    """The root of Σₖ P(k) / V, which is that of the mean power over the volume of a cell."""
    largest = power.max() or 1.0  # taken out, so that the mean cannot overflow
    root_volume = math.prod(map(math.sqrt, grid.spacing))
    std = math.sqrt(largest) * math.sqrt(np.mean(power / largest)) / root_volume
    if math.isinf(std):
        raise OverflowError
    return std


def _values(argument: Any) -> Any:
    return argument.values if isinstance(argument, _Table) else argument


def _wave_numbers(grid: Grid) -> Array:
    """The length of each wave's wave vector."""
    axes = zip(Waves(grid).phases(), grid.spacing, strict=True)
    squares = [(phases / dx) ** 2 for phases, dx in axes]
    return np.sqrt(functools.reduce(np.add.outer, squares))


def _evaluated(name: str, function: Any, k: Array, grid: Grid) -> Array:
    """A user's function at each wave number."""
    if isinstance(function, _Table):
        return function.on(grid)
    values = _call(name, function, k)
    if values.shape == k.shape:
        return values.copy()
    # One number serves all waves only if it is a constant. On a line, k[0] gives one number too.
    if values.size == 1 and np.array_equal(values, _call(name, function, k + 1), equal_nan=True):
        return np.full(k.shape, values.item())
    raise ValueError(
        f"{name} must return one number for each wave, in the shape {k.shape} of k, but returned "
        f"the shape {values.shape}. {_MEANING_OF_K}"
    )


_MEANING_OF_K = (
    "k holds the length of each wave vector, not its components: write k**2, and not "
    "k[0]**2 + k[1]**2."
)


def _call(name: str, function: Any, k: Array) -> Array:
    try:
        with np.errstate(all="ignore"):  # `_require` names any value that is not finite
            return real_array(name, function(k.copy()))
    except (TypeError, ValueError, IndexError) as error:
        raise ValueError(
            f"{name} must take an array of wave numbers and return one number for each, so write "
            f"it with NumPy's functions and np.where. {_MEANING_OF_K} It failed with: {error}"
        ) from error


def _require(name: str, rule: str, values: Array, k: Array, good: Array) -> None:
    """Refuse values that are not all good, and name the longest wave that breaks the rule."""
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
