"""Read a YAML or JSON file of ``name: value`` pairs, as editors and people save it.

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


def read_parameter_file(path: Path) -> dict[str, str | bool]:
    """The names and unconverted values in a parameter file."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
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
    encoding = json.detect_encoding(data)  # UTF-8, -16 or -32, with or without a byte-order mark
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252")
    # JSON is YAML but for its tabs, and the comments that editors allow in it.
    text = text.replace("\t", " ").replace("\N{NO-BREAK SPACE}", " ")
    return re.sub(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|(?<!\S)//""", lambda m: m[1] or "#", text)


def _scalars(text: str) -> Iterator[yaml.ScalarEvent]:
    """Names and values in turn. Stops at the first nested value, so depth costs nothing."""
    anchors: dict[str | None, yaml.ScalarEvent] = {}
    mappings, inside = 0, False
    for event in yaml.parse(text, Loader=yaml.BaseLoader):
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise _refusal(event, f"*{event.anchor} refers to no earlier value.")
            yield anchors[event.anchor]
        elif isinstance(event, yaml.ScalarEvent) and inside:
            anchors[event.anchor] = event
            yield event
        elif isinstance(event, yaml.CollectionStartEvent) and inside:
            raise _refusal(
                event,
                "lists and nested values are past the limit of one level. "
                "Give each name one value, and use --sweep for several.",
            )
        elif isinstance(event, yaml.MappingStartEvent):
            if mappings:
                raise _refusal(event, "a second document begins. Keep one in each file.")
            mappings, inside = 1, True
        elif isinstance(event, yaml.MappingEndEvent):
            inside = False
        elif isinstance(event, yaml.NodeEvent) and getattr(event, "value", True):
            raise _refusal(event, f"expected names with values. {_SHAPE}")
    if not mappings:
        raise ValueError(f"there are no parameters. {_SHAPE}")


def _pairs(scalars: Iterator[yaml.ScalarEvent]) -> dict[str, str | bool]:
    values: dict[str, str | bool] = {}
    previous = ""
    for key, scalar in zip(scalars, scalars, strict=True):
        name, text = key.value.strip(), scalar.value
        if name in values:
            raise _refusal(key, f"{name!r} is given twice. Keep one.")
        if not text and name[:1].isdigit() and previous:  # {"dx": 0,5} parses as two entries.
            raise _refusal(
                key,
                f"{previous!r} has a comma in '{values[previous]},{name}'. "
                "Write a decimal point in place of a decimal comma, and no other commas.",
            )
        quoted = scalar.style is not None
        if not quoted and text.lower() in ("", "~", "null"):
            raise _refusal(key, f"{name!r} has no value. Give it one, or remove it.")
        values[name] = text if quoted else _BOOLEANS.get(text.lower(), text)
        previous = name
    return values


def _refusal(event: yaml.Event, message: str) -> ValueError:
    line = event.start_mark.line + 1 if event.start_mark else 1
    return ValueError(f"line {line}: {message}")
