import math
import runpy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stnoise._command.catalog import find_notebooks
from stnoise._notebook.declarations import Declaration, coerce
from stnoise.companion import check_parameters

CELL = """\
tau: float = 20.0  # a time (above 0)
realizations: int = 10  # (at least 2, at most 1e9)
a: float = -0.5  # at least 0 is no bound here
out_dir: str = ''"""
CHECK = "from stnoise.companion import check_parameters\ncheck_parameters(globals())"
seeded = settings(derandomize=True, deadline=None, database=None)

LESSONS = {lesson.name: lesson for lesson in find_notebooks()}
TEXT_PARAMETERS = set(
    ["data", "column", "time", "dates", "missing", "encoding", "errors", "unit", "remove"]
)

# The bounds that the lessons must declare. A number that is not listed must be above 0.
AT_LEAST = {"seed": 0, "transient": 0, "realizations": 2}
AT_LEAST_IN_ONE_LESSON = {("04_gsr_process", "sites"): 2}
AT_MOST_IN_ONE_LESSON = {("09_multiplicative_noise", "dt"): 1}

# Chosen by name, so that a parameter that loses its annotation is still tested.
every_number_of_the_lessons = pytest.mark.parametrize(
    ("lesson", "name"),
    [
        (lesson.name, name)
        for lesson in LESSONS.values()
        for name in lesson.parameters
        if name not in TEXT_PARAMETERS
    ],
)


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
        ("tau", float, "0,5", "decimal comma"),
        ("tau", float, "true", "number"),
        ("tau", float, [1], "number"),
        ("tau", float, math.nan, "finite"),
        ("tau", float, "1e999", "finite"),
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
def test_any_value_is_refused_or_is_finite_and_settled(value, kind):
    try:
        result = coerce("x", kind, value)
    except ValueError as error:
        assert str(error).startswith("x ")
    else:
        assert -math.inf < result < math.inf
        assert coerce("x", kind, repr(result)) == result


def next_value(parameter, value, direction):
    """The closest value of the parameter's type above (`direction` = 1) or below (-1) `value`."""
    if parameter.kind is int:
        return value + direction
    return math.nextafter(value, direction * math.inf)


@every_number_of_the_lessons
def test_a_lesson_takes_its_smallest_value_and_refuses_the_next_below(lesson, name):
    parameter = LESSONS[lesson].parameters[name]
    smallest = AT_LEAST_IN_ONE_LESSON.get((lesson, name), AT_LEAST.get(name))
    rule = f"at least {smallest}"
    if smallest is None:
        smallest = next_value(parameter, 0, 1)
        rule = "positive"

    accepted = parameter.checked(name, str(smallest))
    assert (type(accepted), accepted) == (type(parameter.default), smallest)
    with pytest.raises(ValueError, match=f"^{name} must be {rule},"):
        parameter.checked(name, next_value(parameter, smallest, -1))


@every_number_of_the_lessons
def test_a_lesson_has_an_upper_bound_only_where_one_is_listed(lesson, name):
    parameter = LESSONS[lesson].parameters[name]
    largest = AT_MOST_IN_ONE_LESSON.get((lesson, name))
    if largest is None:
        assert parameter.checked(name, 1e15) == 1e15
        return
    assert parameter.checked(name, largest) == largest
    with pytest.raises(ValueError, match=f"^{name} must be at most {largest},"):
        parameter.checked(name, next_value(parameter, largest, 1))


def test_a_bound_applies_to_the_converted_value():
    tau = LESSONS["04_gsr_process"].parameters["tau"]
    with pytest.raises(ValueError, match=r"^tau must be positive"):
        tau.checked("tau", "1e-999")  # positive as written, but 0 as a float


@seeded
@given(st.text() | st.floats() | st.floats().map(repr), st.sampled_from(["tau", "sites"]))
def test_a_lesson_refuses_any_value_or_makes_it_finite_and_positive(value, name):
    try:
        result = LESSONS["02_product_field"].parameters[name].checked(name, value)
    except ValueError as error:
        assert str(error).startswith(f"{name} ")
    else:
        assert 0 < result < math.inf


def test_the_latest_parameters_cell_counts():
    history = ["", CELL, "# Parameters\ntua = 5\n", "1 +", CELL + "\nsites: int = 1e2", CHECK]
    namespace = {"In": history, "tau": 3, "sites": 1e2, "tua": 5, "offset": -1}
    check_parameters(namespace)
    assert repr([namespace[name] for name in ("tau", "sites", "offset")]) == "[3.0, 100, -1]"


def test_a_value_changed_in_a_later_cell_is_checked():
    with pytest.raises(ValueError, match="tau must be positive"):
        check_parameters({"In": ["", CELL, CHECK, "tau = -1", CHECK], "tau": -1})


def test_infinity_passes_unless_the_notebook_lists_the_name():
    check_parameters(namespace := {"In": [CELL, CHECK], "tau": "inf"})
    assert namespace["tau"] == math.inf
    with pytest.raises(ValueError, match="tau must be finite"):
        check_parameters(namespace, "tau")


def test_bounds_are_the_notebooks_own():
    check_parameters(namespace := {"In": [CELL, CHECK], "a": -3, "realizations": 1e9})
    assert namespace["a"] == -3
    with pytest.raises(ValueError, match="realizations must be at most 1e9"):
        check_parameters({"In": [CELL, CHECK], "realizations": 2e9})


@pytest.mark.parametrize("line", ["tua: float = 5.0", "tua = 5", "TAU = 5"])
def test_a_name_misspelt_in_the_cell_is_reported(line, capsys):
    edited = line + "\n" + CELL.partition("\n")[2]
    namespace = {"In": ["", CELL, CHECK, edited, CHECK], "tau": 20.0}
    with pytest.raises(ValueError, match="no longer sets 'tau'"):
        check_parameters(namespace, "tau realizations")
    check_parameters({"In": ["", CELL, CHECK, f"{CELL}\nrealisations = 5", CHECK]})
    assert "'realisations' is not one of" in capsys.readouterr().out


def test_a_misspelt_out_dir_is_named_in_a_fresh_kernel(capsys):
    check_parameters({"In": ["", CELL.replace("out_dir", "outdir"), CHECK]}, "tau realizations a")
    assert "'outdir' is not one of this notebook's parameters. Is it 'out_dir'?" in (
        capsys.readouterr().out
    )


def test_a_script_has_its_values_converted(tmp_path):
    (script := tmp_path / "script.py").write_text(f"count: int = 1e3\n{CHECK}")
    assert repr(runpy.run_path(str(script))["count"]) == "1000"


@pytest.mark.parametrize("rest", [" at most 1e+4", " at most 10_000", " below .5E5", "at most 5."])
def test_a_bound_may_be_written_like_any_python_number(rest):
    parameter = Declaration(float, 1.0, f"a time (above 0,{rest})")
    assert parameter.checked("x", 4) == 4
    for outside in -5, 1e5:
        with pytest.raises(ValueError, match="x must be"):
            parameter.checked("x", outside)
