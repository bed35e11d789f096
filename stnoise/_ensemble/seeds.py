"""A generator for each member of an ensemble."""

from typing import Any, NamedTuple

import numpy as np

_SPAWN_AT_ONCE = 1000  # spawn returns a list of children, so this bounds its memory


class Seeds(NamedTuple):
    """The generators of an ensemble. That of member k is child ``first + k`` of ``seed``."""

    seed: np.random.SeedSequence
    first: int = 0
    bits: Any = np.random.PCG64  # the class of the bit generators

    def generator(self, member: int) -> np.random.Generator:
        # The same child as from SeedSequence.spawn, but in any order and on any worker.
        key = (*self.seed.spawn_key, self.first + member)
        child = np.random.SeedSequence(
            self.seed.entropy, spawn_key=key, pool_size=self.seed.pool_size
        )
        return np.random.Generator(self.bits(child))

    def is_unused(self, rng: np.random.Generator, member: int) -> bool:
        """Whether a member's generator has drawn no number, and spawned no child."""
        seed: Any = rng.bit_generator.seed_seq
        fresh = self.generator(member).bit_generator
        # Some states hold arrays, so their text is compared.
        return not seed.n_children_spawned and str(rng.bit_generator.state) == str(fresh.state)


def family_of(rng: Any, realizations: int) -> Seeds:
    """The family for a user's ``rng``. A generator's seed is advanced past these children."""
    if isinstance(rng, np.random.SeedSequence):
        return Seeds(rng)
    try:
        if not isinstance(rng, np.random.Generator | np.random.BitGenerator):
            return Seeds(np.random.SeedSequence(rng))
        bit_generator = np.random.default_rng(rng).bit_generator
        seed: Any = bit_generator.seed_seq
        family = Seeds(seed, first=seed.n_children_spawned, bits=type(bit_generator))
    except (AttributeError, TypeError, ValueError) as error:
        raise ValueError(
            f"rng must be an integer >= 0, a SeedSequence or a spawnable Generator, not {rng!r}"
        ) from error
    # Mark the children as used, so that the next call with this generator gets new ones.
    for first in range(0, realizations, _SPAWN_AT_ONCE):
        seed.spawn(min(_SPAWN_AT_ONCE, realizations - first))
    return family
