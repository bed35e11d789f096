"""Read a YAML or JSON file of ``name: value`` pairs, in any common text encoding.

Values stay text until the notebook's declared type is known. YAML's own guesses would make
``010`` eight and ``1:30`` ninety, and would let a repeated name win silently.
"""

import re
from pathlib import Path

import yaml

from stnoise._text import decode

MAX_BYTES = 64 * 1024
_SHAPE = "Write one 'name: value' on each line, or one JSON object."
_BOOLEANS = {"true": True, "false": False}
_NULLS = ("", "~", "null")  # YAML's ways to write that there is no value
_ONE_LEVEL = (
    "lists and nested values are past the limit of one level. "
    "Give each name one value, and use --sweep for several."
)

_STRING_OR_COMMENT = re.compile(
    r"""
    (?P<string> "(?:[^"\\\n]|\\.)*" | '[^'\n]*' )  # matched first, so that a // inside it is kept
    | (?<!\S)//                                    # not straight after other text, as in tcp://host
    """,
    re.VERBOSE,
)


def read_parameter_file(path: Path) -> dict[str, str | bool]:
    """The names and unconverted values in a parameter file."""
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)  # One more byte shows that the file is too long.
    if len(data) > MAX_BYTES:
        raise ValueError(f"{path} is over {MAX_BYTES // 1024} KiB, the limit for a parameter file.")
    try:
        return _pairs(_as_yaml(decode(data)))
    except yaml.MarkedYAMLError as error:
        where = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        reason = f"{where}{error.problem}. {_SHAPE}"
    except (yaml.YAMLError, UnicodeError):
        reason = "it is not a text file. Save it as YAML or JSON in UTF-8."
    except RecursionError:
        reason = _ONE_LEVEL
    except ValueError as error:
        reason = str(error)
    raise ValueError(f"{path}: {reason}")


def _as_yaml(text: str) -> str:
    """The text in a form that the YAML parser accepts even if the file is JSON."""
    # JSON is valid YAML, except for tabs and for the // comments that some editors allow in it.
    text = text.replace("\t", " ").replace("\N{NO-BREAK SPACE}", " ")
    return _STRING_OR_COMMENT.sub(lambda match: match["string"] or "#", text)


def _pairs(text: str) -> dict[str, str | bool]:
    """Each name with its value. An unquoted true or false becomes a bool."""
    # A stray `---` parses as a document with an empty value.
    documents = [node for node in yaml.compose_all(text, yaml.BaseLoader) if node.value != ""]
    if len(documents) > 1:
        raise ValueError("a second document begins at ---. Keep one in each file.")
    if not documents or not isinstance(documents[0], yaml.MappingNode):
        raise ValueError(f"there are no parameters. {_SHAPE}")

    values: dict[str, str | bool] = {}
    for key, node in documents[0].value:
        line = f"line {key.start_mark.line + 1}"
        if key.id != "scalar" or node.id != "scalar":
            raise ValueError(f"{line}: {_ONE_LEVEL}")
        name, word = key.value.strip(), node.value.lower()
        if name in values:
            raise ValueError(f"{line}: {name!r} is given twice. Keep one.")
        # {"dx": 0,5} parses as "dx": 0, followed by the name 5 without a value.
        if not word and name[:1].isdigit() and values:
            previous, start = values.popitem()
            raise ValueError(
                f"{line}: {previous!r} has a comma in '{start},{name}'. "
                "Write a decimal point in place of a decimal comma, and no other commas."
            )
        is_quoted = node.style is not None
        if not is_quoted and word in _NULLS:
            raise ValueError(f"{line}: {name!r} has no value. Give it one, or remove it.")
        values[name] = node.value if is_quoted else _BOOLEANS.get(word, node.value)
    return values
