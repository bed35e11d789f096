import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stnoise.companion._parameters import check_parameters, coerce

CELL = 'tau: float = 20.0\nrealizations: int = 10\nseed: int = 0\nout_dir: str = ""'
CHECK = "from stnoise.companion import check_parameters\ncheck_parameters(globals())"
seeded = settings(derandomize=True, deadline=None, database=None)


@pytest.mark.parametrize(
    ("name", "kind", "value", "expected"),
    [
        ("n", int, 1e5, 100_000),
        ("n", int, "1e5", 100_000),
        ("n", int, "100_000", 100_000),
        ("n", int, 100.0, 100),
        ("n", int, "010", 10),
        ("n", int, np.int64(7), 7),
        ("seed", int, "0", 0),
        ("seed", int, 1e30, 10**30),
        ("transient", float, 0, 0.0),
        ("realizations", int, 2, 2),
        ("tau", float, " 5 ", 5.0),
        ("tau", float, np.float64(0.1), 0.1),
        ("out_dir", str, 2024, "2024"),
        ("method", str, "010", "010"),
    ],
)
def test_values_take_the_declared_type(name, kind, value, expected):
    result = coerce(name, kind, value)
    assert (type(result), result) == (kind, expected)


@pytest.mark.parametrize(
    ("name", "kind", "value", "reason"),
    [
        ("n", int, 1.5, "whole"),
        ("n", int, True, "number"),
        ("n", int, "1e999999999", "digits"),
        ("n", int, "10.000", "ambiguous"),
        ("n", int, 0, "positive"),
        ("seed", int, -1, "at least 0"),
        ("realizations", int, 1, "at least 2"),
        ("tau", float, "0,5", "decimal comma"),
        ("tau", float, "true", "number"),
        ("tau", float, [1], "number"),
        ("tau", float, math.nan, "finite"),
        ("tau", float, "1e999", "finite"),
        ("tau", float, "1e-999", "positive"),
        ("method", str, False, "text"),
    ],
)
def test_a_bad_value_is_refused_by_name(name, kind, value, reason):
    with pytest.raises(ValueError, match=f"^{name} .*{reason}"):
        coerce(name, kind, value)


@seeded
@given(st.integers(0, 2**512))
def test_seeds_stay_exact(seed):
    assert {coerce("seed", int, form) for form in (seed, str(seed), f"{seed:_}")} == {seed}


@seeded
@given(st.text() | st.floats() | st.floats().map(repr), st.sampled_from([int, float]))
def test_any_value_is_refused_or_is_finite_positive_and_settled(value, kind):
    try:
        result = coerce("x", kind, value)
    except ValueError as error:
        assert str(error).startswith("x ")
    else:
        assert 0 < result < math.inf
        assert coerce("x", kind, repr(result)) == result


def test_the_latest_parameters_cell_counts():
    history = ["", CELL, "# Parameters\ntua = 5\n", "1 +", CELL + "\nsites: int = 1e2", CHECK]
    namespace = {"In": history, "tau": 3, "sites": 1e2, "tua": 5, "offset": -1}
    check_parameters(namespace)
    assert repr([namespace[name] for name in ("tau", "sites", "offset")]) == "[3.0, 100, -1]"


def test_a_value_changed_in_a_later_cell_is_checked():
    with pytest.raises(ValueError, match="tau must be positive"):
        check_parameters({"In": ["", CELL, CHECK, "tau = -1", CHECK], "tau": -1})


def test_without_history_or_annotations_the_common_parameters_are_checked():
    with pytest.raises(ValueError, match="realizations"):
        check_parameters({"realizations": 1})
