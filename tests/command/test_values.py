"""From what is typed to a value, and from a value to the injected cell."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stnoise._command.catalog import find_notebooks
from stnoise._command.plan import plan
from stnoise._notebook.declarations import declarations
from stnoise._notebook.values import as_source, split_values

scalars = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()
containers = st.recursive(
    st.lists(scalars),
    lambda inner: st.tuples(inner, scalars) | st.tuples(inner) | st.dictionaries(scalars, inner),
    max_leaves=4,
)


def parsed(cell, text):
    [(name, parameter)] = declarations(cell).items()
    return parameter.parsed(name, text)


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(containers, min_size=1, max_size=3))
def test_a_sweep_of_literals_reaches_the_notebook_as_typed(values):
    texts = [repr(value) for value in values]
    assert split_values(",".join(texts)) == texts
    for text in texts:
        assert repr(eval(as_source(parsed("a = None", text)))) == text


@pytest.mark.parametrize(
    ("cell", "text", "value"),
    [
        ("site = (0, 0)", "(0, 1)", (0, 1)),
        ("site = (0, 0)", "0,1", (0, 1)),
        ("sizes = [0]", "0,1", [0, 1]),
        ("w = {}", "{1: 0.5}", {1: 0.5}),
        ("shape = 64  # (above 0)", "(8, 8)", (8, 8)),
        ("z = 1j", "2+1j", 2 + 1j),
        ("nu = 1", "inf", math.inf),
        ("nu: float = 0.5  # (above 0)", "inf", math.inf),
        ("name = 'a'", "(0, 1)", "(0, 1)"),
    ],
)
def test_values_keep_their_type(cell, text, value):
    assert repr(parsed(cell, text)) == repr(value)


@pytest.mark.parametrize(
    ("cell", "text", "message"),
    [
        ("nu: float = 0.5  # (at most 9)", "inf", "at most 9"),
        ("nu: float = 0.5  # (above 0)", "-inf", "positive"),
        ("n: int = 1", "inf", "finite"),
        ("shape = 64  # (above 0)", "(8, 0)", "positive"),
        ("shape = (1, 1)", "(8, 8", "no Python literal"),
    ],
)
def test_values_that_are_refused(cell, text, message):
    with pytest.raises(ValueError, match=message):
        parsed(cell, text)


def test_no_lesson_takes_infinity():
    with pytest.raises(ValueError, match="tau must be finite"):
        plan(find_notebooks(["04"]), "quick", {"tau": "inf"}, {})


@pytest.mark.parametrize("text", ["it's,b", "a(,b", "a),b"])
def test_text_with_a_stray_mark_is_split_at_every_comma(text):
    assert split_values(text) == text.split(",")


def test_a_script_is_refused(command):
    with open("study.py", "w") as file:
        file.write("print(1)")
    result = command("reproduce", "study.py")
    assert result.code == 2 and "notebooks only" in result.err
