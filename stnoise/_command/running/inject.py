"""Put the cell that sets a run's parameters into its notebook.

papermill can do that too, but it turns a tuple into text, and a dictionary's keys as well.
"""

from collections.abc import Mapping
from typing import Any

import nbformat
from nbformat import NotebookNode

from stnoise._command.catalog import INJECTED_TAG, PARAMETERS_TAG, Notebook
from stnoise._notebook.declarations import INJECTED_CELL_START
from stnoise._notebook.values import as_source


def injected_source(notebook: Notebook, values: Mapping[str, Any]) -> str:
    """The code of the cell that sets these values. It is empty if no such cell is needed."""
    lines = [_assignment(notebook, name, value) for name, value in values.items()]
    # As under papermill, the cell from an earlier run stays unless other values are given.
    # out_dir does not count, since the command always sets it.
    if notebook.earlier_injected and values.keys() <= {"out_dir"}:
        return "\n".join([notebook.earlier_injected.rstrip(), *lines])
    return INJECTED_CELL_START + "\n".join(lines) if lines else ""


def _assignment(notebook: Notebook, name: str, value: Any) -> str:
    source = as_source(value)
    parameter = notebook.out_dir if name == "out_dir" else notebook.parameters.get(name)
    default_is_computed = parameter is not None and parameter.default is ...
    if isinstance(value, str) and default_is_computed:
        # The default may be a pathlib.Path, and then later cells rely on its type.
        is_path = f"hasattr(globals().get({name!r}), '__fspath__')"
        source = f"type({name})({source}) if {is_path} else {source}"
    return f"{name} = {source}"


def inject(document: NotebookNode, source: str) -> None:
    """Put a cell with `source` where papermill would: in place of an earlier one, or else after
    the parameters cell."""
    earlier = _place_of(document, INJECTED_TAG)
    if earlier is not None:
        document.cells[earlier].source = source
    elif source:
        nbformat.v4.upgrade(document)  # Older versions of the format have no cell ids.
        cell = nbformat.v4.new_code_cell(source, metadata={"tags": [INJECTED_TAG]})
        declared = _place_of(document, PARAMETERS_TAG)
        document.cells.insert(0 if declared is None else declared + 1, cell)


def _place_of(document: NotebookNode, tag: str) -> int | None:
    """The index of the first code cell with this tag."""
    for index, cell in enumerate(document.cells):
        if cell.cell_type == "code" and tag in cell.metadata.get("tags", ()):
            return index
    return None
