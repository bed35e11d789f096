"""Data that a cell hands to the command, as an output that shows nothing.

They ride in the output's metadata, which front ends and nbval pass over.
"""

import sys
from typing import Any

# The columns of a sweep's summary before and after the swept parameters. No result and no swept
# parameter may take one of these names.
COLUMNS = ("folder", "notebook"), ("status", "agrees", "disagrees", "too_few", "differs")


def publish(kind: str, data: dict[str, Any]) -> None:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        sys.modules["IPython"].display.publish_display_data({}, metadata={"stnoise": {kind: data}})


def published(document: Any, kind: str) -> list[dict[str, Any]]:
    """The data of one kind in an executed notebook."""
    outputs = (output for cell in document.cells for output in cell.get("outputs", ()))
    found = (output.get("metadata", {}).get("stnoise", {}).get(kind) for output in outputs)
    return [dict(data) for data in found if data]
