"""An exercise's answer and check cells, as a form that `answers.js` judges in the browser."""

import base64
import html
import inspect
import json
import re
from typing import Any, NamedTuple
from unittest import mock

from stnoise.companion import lesson


class Exercise(NamedTuple):
    number: int
    wanted: str  # what the answer consists of, such as "two numbers: exact, Euler"
    right: list[Any]
    hint: str
    within: float


def asks_for_a_method(answer_source: str) -> bool:
    """Whether the answer's function has arguments. Only Python can then judge it."""
    return "():" not in answer_source.partition("\n")[0]


def read_exercise(answer_source: str, check_source: str) -> Exercise:
    """Run the check cell, and catch what it passes to ``lesson.check``."""
    found = re.fullmatch(r"def answer_(\d+)\(\):\s+return None +# (.*)", answer_source.strip())
    if found is None:
        raise ValueError(f"an answer's function must be 'return None  # what': {answer_source}")
    number, wanted = found.groups()
    with mock.patch.object(lesson, "check", autospec=True) as check:
        exec(check_source, {"lesson": lesson, f"answer_{number}": None})
    call = inspect.signature(lesson.check).bind(*check.call_args.args, **check.call_args.kwargs)
    call.apply_defaults()
    _, key, hint, within = call.args
    wanted = wanted.removesuffix(", in quotes")  # only Python needs them
    return Exercise(int(number), wanted, lesson._decode_key(key), hint, within)


def exercise_html(exercise: Exercise) -> str:
    # As in the notebook, the right answer is encoded so that it cannot be read at a glance.
    key = base64.b64encode(json.dumps(exercise.right).encode()).decode()
    return (
        f'<form class="exercise" data-key="{key}" data-within="{exercise.within}">'
        f"<label>Your answer to exercise {exercise.number} ({html.escape(exercise.wanted)})"
        '<input type="text" autocomplete="off" autocapitalize="off" spellcheck="false"></label>'
        '<button>Check</button><p role="status"></p>'
        f"<details><summary>Show a hint</summary><p>{html.escape(exercise.hint)}</p></details>"
        "</form>"
    )
