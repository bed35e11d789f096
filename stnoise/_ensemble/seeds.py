"""A generator for each member of an ensemble."""

from typing import Any, NamedTuple

import numpy as np


class Family(NamedTuple):
    """Member k's generator is child ``first + k`` of ``seed``."""

    seed: np.random.SeedSequence
    first: int = 0
    bits: Any = np.random.PCG64

    def generator(self, member: int) -> np.random.Generator:
        key = (*self.seed.spawn_key, self.first + member)
        child = np.random.SeedSequence(
            self.seed.entropy, spawn_key=key, pool_size=self.seed.pool_size
        )
        return np.random.Generator(self.bits(child))


def family_of(rng: Any, realizations: int) -> Family:
    if isinstance(rng, np.random.SeedSequence):
        return Family(rng)
    try:
        if not isinstance(rng, np.random.Generator | np.random.BitGenerator):
            return Family(np.random.SeedSequence(rng))
        bits = np.random.default_rng(rng).bit_generator
        seed: Any = bits.seed_seq
        family = Family(seed, seed.n_children_spawned, type(bits))
    except (AttributeError, TypeError, ValueError) as error:
        raise ValueError(
            f"rng must be an integer >= 0, a SeedSequence or a spawnable Generator, not {rng!r}"
        ) from error
    for first in range(0, realizations, 1000):  # mark these children as used
        seed.spawn(min(1000, realizations - first))
    return family
