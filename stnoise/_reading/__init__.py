"""Read one series from a user's table. `steps` lists the steps, and they alone need pandas."""

import os
from pathlib import Path
from typing import Any

from stnoise._reading.options import checked_options


def read_series(
    path: str | os.PathLike[str],
    column: str = "",
    dates: str = "",
    *,
    time: str = "",
    missing: str = "",
    encoding: str = "",
) -> Any:
    r"""Read one column of a table, such as a CSV file, as a pandas series in the order of time.

    Where the reader would have to guess, it raises a ``ValueError`` that names the option to give.

    Parameters
    ----------
    path
        A text file of up to 20 MB.
    column
        The heading of the values, or their place such as ``"column 3"``, counted from 1. If
        1,234 or 1.234 could mean either kind of number, add ``", decimal comma"`` or
        ``", decimal point"``.
    dates
        How to read the times: ``"day first"``, ``"month first"``, ``"year first"``, a format for
        ``strptime``, ``"excel"`` for serial days, ``"unix"`` for seconds since 1970, or
        ``"numbers"``.
    time
        The heading or place of the times. Join several by ``+``, from the year down, as in
        ``"YR+MON"``. ``"rows"`` numbers the rows from 0.
    missing
        The codes for gaps, separated by spaces, as in ``'-999 M "no data"'``. A line whose time is
        such a word is skipped. ``"none"`` says that a repeated far outlier is no code.
    encoding
        Python's name for the file's encoding, such as ``"shift_jis"``. UTF-8, UTF-16, UTF-32 and
        Windows-1252 are recognised without it.

    Returns
    -------
    pandas.Series
        The values, with NaN for each gap. The index holds dates or numbers.
        ``attrs["description"]`` says in words what was read.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("gauge.csv").write_text("date,level\n2024-01-01,7.5\n2024-01-02,-999")
    >>> series = sn.companion.read_series("gauge.csv", missing="-999")
    >>> series.name, series.index.name, series.tolist()
    ('level', 'date', [7.5, nan])
    """
    try:
        import pandas  # noqa: F401
    except ImportError:
        raise ImportError("reading data needs the extra `data`: run `pip install pandas`") from None
    from stnoise._reading.steps import read

    try:
        options = checked_options(column, dates, time, missing, encoding)
        return read(Path(path).expanduser(), options)
    except (ValueError, OSError) as error:
        # IPython documents this hook. It then shows the message alone, since a traceback would say
        # nothing about the file.
        lines = [f"{type(error).__name__}: {error}"]
        vars(error)["_render_traceback_"] = lines.copy
        raise
