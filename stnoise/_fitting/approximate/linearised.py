"""How a pairwise fit responds to slightly different data, by one linear step."""

from collections.abc import Callable

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.approximate import replicates
from stnoise._fitting.approximate.base import SLOPE_STEP, inverted
from stnoise._fitting.search import derivatives

# A contrast between lags is not tested if the fit takes up all but this share of it.
LEAST_LEFT = 1e-3


class LinearisedFit:
    """A fit of some quantities to the mean squares of many cells.

    ``log_expected`` gives the logarithms of the expected mean squares, for any shifts of the
    ``adjusted`` quantities from the peak. ``counts`` and ``squares`` hold the cells' numbers of
    pairs and sums of squares, with the axes (slice, cell).
    """

    def __init__(
        self,
        log_expected: Callable[[Array], Array],
        adjusted: int,
        counts: Array,
        squares: Array,
        slicing: replicates.Slicing,
    ) -> None:
        here, steps = np.zeros(adjusted), SLOPE_STEP * np.eye(adjusted)
        self._slicing, self._expected = slicing, np.exp(log_expected(here))
        self._counts, relative = counts.sum(axis=0), squares / self._expected
        self._excess = relative.sum(axis=0) - self._counts  # 0 on average, if the model is right
        # What each slice adds to each cell beyond its share. The cell's own mean square is the
        # measure here, so that a misfit of the model adds nothing to the scatter.
        self._surplus = relative - counts * (relative.sum(axis=0) / self._counts)

        changes = [log_expected(step) - log_expected(-step) for step in steps]
        self._slopes = np.array(changes) / (2 * SLOPE_STEP)  # axes: quantity, cell
        self._inverse, self._unseen = inverted((self._slopes * self._counts) @ self._slopes.T)
        # That is the curvature which a right model would give. The data's own has two more terms.
        _, bending = derivatives(lambda shifts: float(self._excess @ log_expected(shifts)), here)
        self._curvature = (self._slopes * (self._counts + self._excess)) @ self._slopes.T - bending

    def standard_errors(self) -> Array:
        """Of each quantity, from how far each slice pulls it.

        The data's own curvature is the right one for a wrong model. But it misleads at a bound, and
        at the cusp of a rough field's correlation. So the larger of the two errors is taken.
        """
        inverses = [self._inverse]
        if np.linalg.eigvalsh(self._curvature).min() > 0:
            inverses.append(inverted(self._curvature)[0])
        pull = self._surplus @ self._slopes.T
        errors = [self._slicing.standard_errors(pull @ inverse) for inverse in inverses]
        return np.hypot(np.max(errors, axis=0), self._unseen)

    def shifts(self, change: Array) -> Array:
        """How far each quantity moves if the cells' mean squares change by so much."""
        return self._inverse @ self._slopes @ (self._counts * change / self._expected)

    def p_value(self, contrasts: Array, known: Array | float = 0.0) -> float:
        """Whether the fit leaves an excess in any contrast, which is a row of weights for cells.

        ``known`` is a change in the mean squares that is not to count as a misfit.
        """
        absorbed = (contrasts * self._counts) @ self._slopes.T @ self._inverse @ self._slopes
        left = contrasts - absorbed
        left = left[left**2 @ self._counts > LEAST_LEFT * (contrasts**2 @ self._counts)]
        excess = self._excess - self._counts * known / self._expected
        each = self._slicing.p_values(left @ excess, self._surplus @ left.T)
        return float(np.min(len(each) * each, initial=1))  # with Bonferroni's allowance
