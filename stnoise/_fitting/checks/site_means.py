"""A test of whether the mean varies from site to site that needs no model."""

import numpy as np
from scipy import special

from stnoise._checks import Array

BLOCKS = 10  # into which the record is cut
FEWEST_FRAMES = 2 * BLOCKS
# Successive blocks of a record that is far shorter than tau have a correlation of about 0.55, and
# independent ones of -0.1. The first kind says nothing about the means.
MOST_CORRELATION = 0.25
# Blocks that pass may still be a little correlated, which can raise the ratio by this factor.
ALLOWANCE = 2.5
FALSE_ALARM = 1e-4


def site_means_stand_out(values: Array) -> bool:
    """Whether the sites' means differ far more than the changes from block to block explain.

    This is an analysis of variance. `values` has the axes (frame, *grid.shape), and NaN for gaps.
    """
    if len(values) < FEWEST_FRAMES:
        return False
    blocks = np.array_split(values.reshape(len(values), -1), BLOCKS)
    counts = np.array([np.isfinite(block).sum(axis=0) for block in blocks])
    sums = np.array([np.nansum(block, axis=0) for block in blocks])
    has_values = counts.any(axis=1)
    counts, sums = counts[has_values], sums[has_values]
    is_complete = counts.all(axis=0)
    if len(counts) < BLOCKS / 2 or is_complete.sum() < 2:
        return False
    means = sums[:, is_complete] / counts[:, is_complete]  # axes: block, site
    means -= means.mean(axis=1, keepdims=True)  # What all sites do together is another matter.
    # A smooth pattern shows in the means themselves. One that differs from each site to the next,
    # like a camera's fixed pattern, shows better in their differences.
    return _stand_out(means) or _stand_out(np.diff(means, axis=1))


def _stand_out(means: Array) -> bool:
    count = len(means)
    site_means = means.mean(axis=0)
    changes = means - site_means
    products = changes @ changes.T  # of each block with each, summed over the sites
    within = np.trace(products)
    if not within > 0 or np.trace(products, offset=1) > MOST_CORRELATION * within:
        return False
    ratio = count * np.sum(site_means**2) / (within / (count - 1))

    # Neighbouring sites are alike, so there are fewer independent ones. Satterthwaite's estimate of
    # their number is low for so few blocks, which errs on the safe side.
    independent = within**2 / np.sum(products**2)
    return bool(
        special.fdtrc(independent, independent * (count - 1), ratio / ALLOWANCE) < FALSE_ALARM
    )
