"""NumPy's normal numbers, bit for bit, from a compiled loop that is several times faster.

``default_rng`` is the PCG64 generator (O'Neill) feeding a ziggurat of 256 layers (Marsaglia and
Tsang). Inlining the one into the other, with the state in registers and no branch on the sign,
is what gains the time. The layers' sizes are measured through NumPy's public interface, and the
result is compared with NumPy's on first use. If a future NumPy differs, it draws the numbers
itself, as it does for other bit generators.

NumPy also draws them if fewer than 1,024 are wanted, or if a draw lies so close to the density's
curve that rounding could decide its fate. Its ``Generator`` ends in the same state either way.
"""

import bisect
import functools
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types, uint64
from numba.extending import intrinsic

from stnoise._checks import Array
from stnoise._engine.kernels.jit import kernel

MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645  # PCG64's
TAIL_START = 3.6541528853610088  # where the ziggurat's bottom layer ends and the tail begins
TAIL_SCALE = 0.27366123732975828  # 1 / TAIL_START
WORD = 2**64
_CHECKED_DRAWS = 50_000  # how many numbers are compared with NumPy's on first use

Tables = tuple[Array, Array, Array]  # the layers' widths, limits and heights: see _measure_tables


def normals(rng: np.random.Generator, block: Array) -> None:
    usual = type(rng) is np.random.Generator and type(rng.bit_generator) is np.random.PCG64
    tables = _verified_tables() if usual else None
    if tables is not None:
        _draw(rng, block.reshape(-1), tables)
    else:
        rng.standard_normal(out=block)


def _draw(rng: np.random.Generator, out: Array, tables: Tables, doubt: float = 1e-13) -> None:
    """Fill ``out`` with the compiled loop, and leave ``rng`` in the state that NumPy would.

    Our tables may be rounded differently from NumPy's. So if a point lies within ``doubt`` of the
    density's curve, NumPy draws that number.
    """
    bits = rng.bit_generator
    done = 0
    while done < len(out):
        with bits.lock:
            state: Any = bits.state
            pcg = state["state"]
            # The state and the increment have 128 bits each, and go in as high and low words.
            words = np.array([*divmod(pcg["state"], WORD), *divmod(pcg["inc"], WORD)], np.uint64)
            done += _fill(out[done:], words, *tables, doubt)
            pcg["state"] = int(words[0]) * WORD + int(words[1])
            bits.state = state
        if done < len(out):  # rounding could decide this one: NumPy's answer is the right one
            out[done] = rng.standard_normal()
            done += 1


@functools.cache
def _verified_tables() -> Tables | None:
    """The tables, or None if they do not reproduce this NumPy's numbers."""
    tables = _measure_tables()
    ours = np.empty(_CHECKED_DRAWS)
    _draw(np.random.default_rng(0), ours, tables)
    same = np.array_equal(ours, np.random.default_rng(0).standard_normal(len(ours)))
    return tables if same else None


def _measure_tables() -> Tables:
    """Each layer's signed width, its limit for acceptance at once, and its height."""
    rng = np.random.Generator(np.random.PCG64(0))
    state: Any = rng.bit_generator.state
    inverse = pow(MULTIPLIER, -1, WORD**2)

    def probe(layer: int, size: int) -> tuple[float, bool]:
        """NumPy's normal for chosen random bits, and whether it asked for more bits."""
        bits = size << 9 | layer  # a state below 2**64 is its own output
        # Set the state one step before that one, by undoing state * MULTIPLIER + 1.
        state["state"] = {"state": (bits - 1) * inverse % WORD**2, "inc": 1}
        rng.bit_generator.state = state
        normal = rng.standard_normal()
        after: Any = rng.bit_generator.state
        return normal, after["state"]["state"] != bits

    def limit(layer: int) -> int:
        """The least size for which NumPy asks for more bits."""
        return bisect.bisect(range(2**52), False, key=lambda size: probe(layer, size)[1])

    width = np.array([probe(layer, 1)[0] for layer in range(256)])
    height = np.exp(-0.5 * (width * 2.0**52) ** 2)
    height[0] = 1.0
    limits = np.array([limit(layer) for layer in range(256)], np.int64)
    # The negative widths follow the positive ones, so that one look-up also gives the sign.
    return np.concatenate([width, -width]), limits, height


@intrinsic
def _advance(context: Any, high: Any, low: Any, add_high: Any, add_low: Any) -> Any:
    """``state * MULTIPLIER + increment`` in 128 bits, which numba's own integers lack."""
    signature = types.UniTuple(types.uint64, 2)(*[types.uint64] * 4)

    def generate(context: Any, builder: Any, signature: Any, words: Any) -> Any:
        wide, word = ir.IntType(128), ir.IntType(64)
        state, increment = (
            builder.or_(builder.shl(builder.zext(upper, wide), wide(64)), builder.zext(lower, wide))
            for upper, lower in (words[:2], words[2:])
        )
        state = builder.add(builder.mul(state, wide(MULTIPLIER)), increment)
        halves = builder.trunc(builder.lshr(state, wide(64)), word), builder.trunc(state, word)
        return context.make_tuple(builder, signature.return_type, halves)

    return signature, generate


@njit(inline="always")
def _next(high: Any, low: Any, increment: Any) -> Any:
    """The next state and its 64 random bits."""
    high, low = _advance(high, low, increment[0], increment[1])  # type: ignore[call-arg]
    # PCG64's output is the xor of the state's halves, rotated by its top six bits.
    mixed, turn = high ^ low, high >> uint64(58)
    return high, low, (mixed >> turn) | (mixed << ((uint64(64) - turn) & uint64(63)))


@njit(inline="always")
def _uniform(bits: Any) -> Any:
    """A number in [0, 1) from the top 53 bits, as NumPy makes it."""
    return np.int64(bits >> uint64(11)) * 2.0**-53


@kernel
def _fill(out: Array, words: Array, width: Array, limit: Array, height: Array, doubt: float) -> int:
    """Draw until ``out`` is full or a decision is within ``doubt``; return the number drawn."""
    high, low, increment = words[0], words[1], (words[2], words[3])
    done = uint64(0)
    while done < uint64(len(out)):
        before = high, low
        high, low, bits = _next(high, low, increment)
        # From the low end: 8 bits choose the layer, one the sign, and 52 the size within the layer.
        layer = bits & uint64(255)
        size = np.int64((bits >> uint64(9)) & uint64(2**52 - 1))
        x = size * width[bits & uint64(511)]
        if size >= limit[layer]:  # 1.5 % of draws fall outside the layer's inner rectangle
            if layer == 0:  # the tail, by Marsaglia's rejection method
                excess = bound = 0.0
                while bound + bound <= excess * excess:
                    high, low, bits = _next(high, low, increment)
                    excess = -TAIL_SCALE * math.log1p(-_uniform(bits))
                    high, low, bits = _next(high, low, increment)
                    bound = -math.log1p(-_uniform(bits))
                x = -(TAIL_START + excess) if size & 256 else TAIL_START + excess
            else:  # the layer's wedge: keep x if a random height there lies below the density
                high, low, bits = _next(high, low, increment)
                top, bottom = height[layer - uint64(1)], height[layer]
                above = (top - bottom) * _uniform(bits) + bottom - math.exp(-0.5 * x * x)
                if abs(above) < doubt:
                    high, low = before  # give the bits back, for NumPy to draw this number
                    break
                if above > 0:
                    continue
        out[done] = x
        done += uint64(1)
    words[0], words[1] = high, low
    return np.int64(done)  # type: ignore[return-value]
