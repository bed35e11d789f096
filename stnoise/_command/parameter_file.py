"""Read a YAML or JSON file of ``name: value`` pairs, in any common text encoding.

Values stay text until the notebook's declared type is known. YAML's own guesses would make
``010`` eight and ``1:30`` ninety, and would let a repeated name win silently.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path

import yaml

MAX_BYTES = 64 * 1024
_SHAPE = "Write one 'name: value' on each line, or one JSON object."
_BOOLEANS = {"true": True, "false": False}
_NULLS = ("", "~", "null")  # YAML's ways to write that there is no value

_STRING_OR_COMMENT = re.compile(
    r"""
    (?P<string> "(?:[^"\\\n]|\\.)*" | '[^'\n]*' )  # matched first, so that a // inside it is kept
    | (?<!\S)//                                    # not straight after other text, as in tcp://host
    """,
    re.VERBOSE,
)


def read_parameter_file(path: Path) -> dict[str, str | bool]:
    """The names and unconverted values in a parameter file."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)  # One more byte shows that the file is too long.
    except OSError as error:
        raise ValueError(f"Cannot read the parameter file {path}: {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise ValueError(f"{path} is over {MAX_BYTES // 1024} KiB, the limit for a parameter file.")
    try:
        return _pairs(_scalars(_decode(data)))
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f"line {mark.line + 1}: " if mark else ""
        raise ValueError(f"{path}: {where}{error.problem}. {_SHAPE}") from None
    except (yaml.YAMLError, UnicodeError):
        raise ValueError(f"{path} is not a text file. Save it as YAML or JSON in UTF-8.") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _decode(data: bytes) -> str:
    """The file's text, in a form that the YAML parser accepts even if the file is JSON."""
    encoding = json.detect_encoding(data)  # UTF-8, -16 or -32, with or without a byte-order mark
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252")  # the older encoding of Western Windows
    # JSON is valid YAML, except for tabs and for the // comments that some editors allow in it.
    text = text.replace("\t", " ").replace("\N{NO-BREAK SPACE}", " ")
    return _STRING_OR_COMMENT.sub(lambda match: match["string"] or "#", text)


def _scalars(text: str) -> Iterator[yaml.ScalarEvent]:
    """Yield the first name, its value, the second name, and so on.

    This reads the parser's events and builds no document. It raises at the first nested value, so
    a deeply nested file costs neither time nor memory.
    """
    anchors: dict[str | None, yaml.ScalarEvent] = {}  # `&a 5` names a value, and `*a` repeats it
    seen_mapping = False
    in_mapping = False
    for event in yaml.parse(text, Loader=yaml.BaseLoader):
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise _refusal(event, f"*{event.anchor} refers to no earlier value.")
            yield anchors[event.anchor]
        elif isinstance(event, yaml.ScalarEvent) and in_mapping:
            anchors[event.anchor] = event
            yield event
        elif isinstance(event, yaml.CollectionStartEvent) and in_mapping:
            raise _refusal(
                event,
                "lists and nested values are past the limit of one level. "
                "Give each name one value, and use --sweep for several.",
            )
        elif isinstance(event, yaml.MappingStartEvent):
            if seen_mapping:
                raise _refusal(event, "a second document begins. Keep one in each file.")
            seen_mapping = True
            in_mapping = True
        elif isinstance(event, yaml.MappingEndEvent):
            in_mapping = False
        elif isinstance(event, yaml.NodeEvent) and getattr(event, "value", True):
            # A list or a bare value. An empty value passes: it is what a stray `---` parses as.
            raise _refusal(event, f"expected names with values. {_SHAPE}")
    if not seen_mapping:
        raise ValueError(f"there are no parameters. {_SHAPE}")


def _pairs(scalars: Iterator[yaml.ScalarEvent]) -> dict[str, str | bool]:
    """Pair each name with its value. An unquoted true or false becomes a bool."""
    values: dict[str, str | bool] = {}
    previous = ""
    # Zipping an iterator with itself takes its items two at a time.
    for key, scalar in zip(scalars, scalars, strict=True):
        name = key.value.strip()
        text = scalar.value
        if name in values:
            raise _refusal(key, f"{name!r} is given twice. Keep one.")
        # {"dx": 0,5} parses as "dx": 0, followed by the name 5 without a value.
        if not text and name[:1].isdigit() and previous:
            raise _refusal(
                key,
                f"{previous!r} has a comma in '{values[previous]},{name}'. "
                "Write a decimal point in place of a decimal comma, and no other commas.",
            )
        quoted = scalar.style is not None
        if not quoted and text.lower() in _NULLS:
            raise _refusal(key, f"{name!r} has no value. Give it one, or remove it.")
        values[name] = text if quoted else _BOOLEANS.get(text.lower(), text)
        previous = name
    return values


def _refusal(event: yaml.Event, message: str) -> ValueError:
    line = event.start_mark.line + 1 if event.start_mark else 1
    return ValueError(f"line {line}: {message}")
