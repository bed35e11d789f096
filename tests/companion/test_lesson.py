import numpy as np
import pytest
from lessons import watching

from stnoise.companion import check_parameters, lesson, record


@pytest.mark.parametrize(
    "answer, right, reply",
    [
        (np.float32(0.505), [0.5], "Right."),
        (np.array([1, 2]), [1, 2], "Right."),
        ("0.5", [0.5], "Right."),
        (np.linalg.cholesky, ["Cholesky"], "Right."),
        ((1, 3), [1, 2], "Not yet. 1 of your 2 numbers is right. Hint: h"),
        (np.nan, [0.5], "Not yet. Hint: h"),
        ((0, 5), [0.5], "Not yet: the answer should be one number."),
        ("half", [0.5], "Not yet: the answer should be one number."),
        (1, [1, 2], "Not yet: the answer should be 2 numbers, with commas between."),
    ],
)
def test_a_check_takes_answers_as_students_give_them(capsys, answer, right, reply):
    lesson.check(answer, lesson.key(*right), "h")
    assert capsys.readouterr().out == reply + "\n"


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
