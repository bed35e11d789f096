from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lessons import watching

from stnoise.companion import lesson, record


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
        ("ln(2)/(4pi)", [0.05516]),
        ("750 years", [750]),
        ("tau = 7.39", [7.39]),
        ("7.85 x 10^-5", [7.85e-5]),
        ("exact: 0.223, Euler: –0.5", [0.223, -0.5]),
        (lambda: (1, 2), [1, 2]),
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
        ((2, 1), [1, 2], "Not yet. The values are right, but in the wrong order."),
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


def test_an_error_in_an_answer_is_shown_with_its_line_and_stops_nothing(capsys):
    def answer():
        return 1 / 0

    lesson.check(answer, lesson.key(1), "h")
    said = capsys.readouterr().out
    assert "failed" in said and "return 1 / 0" in said and "ZeroDivisionError" in said


@pytest.mark.parametrize(
    "method, reply",
    [
        (lambda x, factor: factor * x, "Right."),
        (lambda x, factor: None, "No answer yet"),
        (lambda x, factor: x / factor, "Not yet. Multiply."),
        (
            lambda x, factor: x,
            "Not yet. Hint: h\nUse only these: x=[1 2], factor=3\nYours: 1, 2\nExact: 3, 6",
        ),
        (lambda x, factor: 1j * x, "Not yet: your function should return 2 real numbers"),
        (lambda x: x, "Not yet: your function failed."),
    ],
)
def test_a_check_runs_a_method(capsys, method, reply):
    given, mistakes = {"x": np.array([1, 2]), "factor": 3}, {lesson.key(1 / 3, 2 / 3): "Multiply."}
    lesson.check(method, lesson.key(3, 6), "h", 0.001, given=given, mistakes=mistakes)
    assert capsys.readouterr().out.startswith(reply)


def test_a_solution_keeps_its_text_as_text_and_shows_its_code():
    with watching() as seen:

        @lesson.solution
        def solution():
            print("<b>")
            return 2

    box = seen.boxes[0]["text/html"]
    assert solution == 2 and "&lt;b&gt;" in box and "def solution" in box and "@" not in box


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
