from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lessons import watching

from stnoise.companion import check_parameters, lesson, record


@pytest.mark.parametrize(
    "answer, right",
    [
        (np.float32(0.505), [0.5]),
        (np.array([1, 2]), [1, 2]),
        ("0.5", [0.5]),
        ("0.223, -0.5", [0.223, -0.5]),
        ("(0.223; −1/2)", [0.223, -0.5]),
        ("exp(-1.5) and -0.5.", [0.223, -0.5]),
        ("0.223 -0.5", [0.223, -0.5]),
        ("0,223; -0,5", [0.223, -0.5]),
        ("1,2", [1, 2]),
        (["1/2", 2], [0.5, 2]),
        ("1/100", [0.01]),
        (Fraction(1, 100), [0.01]),
        ("1/e", [0.3679]),
        ("np.log(2) / (4 * np.pi)", [0.05516]),
        ("7.9*10^-5", [7.85e-5]),
        ("31 %", [0.312]),
        ("0,312", [0.312]),
        ("1,208", [1208]),
        ("7,39", [7.39]),
        (np.linalg.cholesky, ["Cholesky"]),
        ("It is np.linalg.cholesky()", ["cholesky"]),
        ("the Cholesky decomposition", ["cholesky"]),
    ],
)
def test_a_check_takes_answers_as_students_give_them(capsys, answer, right):
    lesson.check(answer, lesson.key(*right), "h")
    assert capsys.readouterr().out == "Right.\n"


@pytest.mark.parametrize(
    "answer, right, reply",
    [
        (1.7, [1.778], "Not yet, but close. The check allows 3 %"),
        (1.5, [1.778], "Not yet. Hint: h"),
        (np.nan, [0.5], "Not yet. Hint: h"),
        ((1, 3), [1, 2], "Not yet. The first number is right, and the second number is off. Hint"),
        ("5, 2.1", [1, 2], "Not yet. The first number is off, and the second number is close."),
        ((1, 2.1), [1, 2], "Not yet, but close. The first number is right, and the second number"),
        ((2, 1), [1, 2], "Not yet. The first number is off, and the second number is off. The val"),
        ((0, 5), [0.5], "Not yet: the answer should be one number."),
        ("half", [0.5], "Not yet: the answer should be one number."),
        ("1/0", [0.5], "Not yet: the answer should be one number."),
        ("9**9**9", [0.5], "Not yet: the answer should be one number."),
        ("print(0.5)", [0.5], "Not yet: the answer should be one number."),
        (1, [1, 2], "Not yet: the answer should be 2 numbers, with commas between."),
        (("x", 1, 2), [1, 2], "Not yet: the answer should be 2 numbers, with commas between."),
        ("not cholesky, eig", ["cholesky"], "Not yet: give one name, and nothing else. Hint: h"),
        ("-", ["+"], "Not yet. Hint: h"),
        ("not cholesky", ["cholesky"], "Not yet"),
        (np.linalg.eig, ["cholesky"], "Not yet. Hint: h"),
    ],
)
def test_a_check_says_what_is_wrong(capsys, answer, right, reply):
    lesson.check(answer, lesson.key(*right), "h")
    assert capsys.readouterr().out.startswith(reply)


@given(st.text() | st.text("0123456789.,;-+*/^()e% ") | st.lists(st.floats() | st.text()))
def test_a_check_replies_to_anything(answer):
    with watching() as seen:
        lesson.check(answer, lesson.key(0.123, 456), "h")
    assert seen.text().startswith("Not yet") and seen.text().count("\n") == 1


def test_a_solution_sees_the_names_at_the_check_and_keeps_its_text_as_text():
    names = {"tau": 2, "sum": "from an earlier run", "lesson": lesson}
    check_parameters(names)
    names["tau"] = 9
    with watching() as seen:
        exec("@lesson.solution\ndef s():\n    print('<b>')\n    return sum([tau])", names)
    assert names["s"] == 2 and "&lt;b&gt;" in seen.boxes[0]["text/html"]


@pytest.mark.parametrize(
    "arguments, message",
    [
        (("status", 1), "column of every summary"),
        (("a\nb", 1), "one line of text"),
        (("a", [1, 2]), "one number"),
        (("a", None), "one number"),
        (("a", "big"), "real numbers"),
        (("a", 1, -1), "not be negative"),
    ],
)
def test_bad_results(arguments, message):
    with pytest.raises(ValueError, match=message):
        record(*arguments)
