"""Data that a notebook's cell hands to the command, such as verdicts and recorded results.

Each piece is stored in the metadata of an empty output. Front ends show nothing for it and nbval
ignores it, but the command can read it from the executed notebook.
"""

import sys
from typing import Any, NamedTuple


class _Columns(NamedTuple):
    before_swept: tuple[str, ...]
    after_swept: tuple[str, ...]


# The fixed columns of a sweep's summary. No result and no swept parameter may take one of these
# names. The last four count verdicts, in the order of `verdict.OUTCOMES`.
COLUMNS = _Columns(
    before_swept=("folder", "notebook"),
    after_swept=("status", "agrees", "disagrees", "too_few", "differs"),
)


def publish(kind: str, data: dict[str, Any]) -> None:
    """Attach `data` to the running cell. Outside a Jupyter kernel, do nothing."""
    # A kernel has imported IPython already, and a plain script should not pay for importing it.
    if "IPython" not in sys.modules:
        return
    ipython = sys.modules["IPython"]
    if hasattr(ipython.get_ipython(), "kernel"):
        ipython.display.publish_display_data({}, metadata={"stnoise": {kind: data}})


def published(document: Any, kind: str) -> list[dict[str, Any]]:
    """Copies of all the data of one kind in an executed notebook, in the order of its cells."""
    found = []
    for cell in document.cells:
        for output in cell.get("outputs", ()):
            data = output.get("metadata", {}).get("stnoise", {}).get(kind)
            if data:
                found.append(dict(data))
    return found
