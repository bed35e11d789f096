"""Normal numbers from a counter: Philox4x32-10 (Salmon, Moraes, Dror and Shaw), then Box-Muller.

Each function takes NumPy arrays, or single numbers inside a compiled loop, so both back ends run
this very code. It uses only integer operations and float32's +, -, *, / and square root, which
every CPU rounds alike. Seeds depend on each constant and on the order of each sum.

A stream draws three 32-bit words from its ``rng``, and Philox's key is (key₀, key₁). Normals 4q to
4q + 3 of member k come from the counter (q mod 2³², ⌊q/2³²⌋, k, key₂). Of the four words that this
gives, words 0 and 1 make one pair of normals, and words 2 and 3 another. A pair uses 39 bits for
its radius, 24 for its angle and one for the sign of both. The cosine comes first, then the sine.

A normal is within 3e-6 of the result of exact arithmetic, or within 3e-4 for the 0.5 % of pairs
whose radius is below 0.1. None exceeds 7.45 in size, as a true Gaussian does once in 1e13 draws.
"""

import math
from typing import Any

import numpy as np
from numpy import float32, int32, uint32, uint64

_LOW = uint64(0xFFFFFFFF)  # masks the low word of a uint64
_HALF = uint64(32)  # shifts the high word down

# Taylor coefficients, highest power first. _LOG is for -4 artanh(s)/s, as a series in s².
_LOG = tuple(float32(-4 / n) for n in (9, 7, 5, 3, 1))
_SIN = tuple(float32((-1) ** n / math.factorial(2 * n + 1)) for n in range(5, -1, -1))
_COS = tuple(float32((-1) ** n / math.factorial(2 * n)) for n in range(6, -1, -1))
_PER_OCTAVE = float32(-2 * math.log(2))  # what a factor of two in u adds to -2 ln u
_ONE = float32(1)


def bits(a: Any, b: Any, c: Any, d: Any, k: Any, m: Any) -> tuple[Any, Any, Any, Any]:
    """Four random 32-bit words from the counter (a, b, c, d) and the key (k, m).

    Each argument is a word in a uint64, whose high half has no effect.
    """
    # The ten rounds, the two multipliers and the key's two increments define Philox4x32-10.
    for _ in range(10):
        p, q = (a & _LOW) * uint64(0xD2511F53), (c & _LOW) * uint64(0xCD9E8D57)
        a, b, c, d = (q >> _HALF) ^ b ^ k, q, (p >> _HALF) ^ d ^ m, p
        k, m = k + uint64(0x9E3779B9), m + uint64(0xBB67AE85)
    return uint32(a & _LOW), uint32(b & _LOW), uint32(c & _LOW), uint32(d & _LOW)


def radius(first: Any, second: Any) -> Any:
    """±√(-2 ln u). The first word gives the sign and 31 bits of u, and the second 8 bits more."""
    # The added half keeps u above zero, where the logarithm is finite.
    fine = (float32(int32(second & uint32(255))) + float32(0.5)) * float32(2.0**-8)
    u = float32((float32(int32(first >> uint32(1))) + fine) * float32(2.0**-31))
    # u = m 2^e with m between √½ and √2, and ln m = 2 artanh s. Both m and e come from the bits
    # of u: 0x3F3504F3 is √½ as a float32, whose exponent lies above 23 bits of mantissa.
    e = int32(int32(u.view(int32) - int32(0x3F3504F3)) >> int32(23))
    m = int32(u.view(int32) - int32(e << int32(23))).view(float32)
    s = (m - _ONE) / (m + _ONE)
    x = s * s
    series = (((_LOG[0] * x + _LOG[1]) * x + _LOG[2]) * x + _LOG[3]) * x + _LOG[4]
    size = float32(np.sqrt(s * series + float32(e) * _PER_OCTAVE))
    # The word's lowest bit becomes the sign bit, which extends the angle to the full circle.
    return uint32(size.view(uint32) ^ uint32(first << uint32(31))).view(float32)


def direction(second: Any) -> tuple[Any, Any]:
    """The cosine and sine of an angle within ±π/2, from the second word's high 24 bits."""
    steps = float32(int32(int32(second >> uint32(8)) - int32(2**23))) + float32(0.5)
    angle = steps * float32(math.pi / 2**24)
    x = angle * angle
    # Horner's rule, whose last terms are added in the return statement.
    cos = (((_COS[0] * x + _COS[1]) * x + _COS[2]) * x + _COS[3]) * x + _COS[4]
    sin = (((_SIN[0] * x + _SIN[1]) * x + _SIN[2]) * x + _SIN[3]) * x + _SIN[4]
    return (cos * x + _COS[5]) * x + _ONE, (sin * x + _ONE) * angle
