"""The one way from users' data to arrays. No library is imported to recognise its objects."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from stnoise._checks import Array
from stnoise._dates import is_time, is_time_text, time_refusal

_NUMBERS = {float, int, bool, np.float64}


class _Dates(Exception):
    pass


def number_array(name: str, data: Any) -> Array:
    """Any nest of sequences, arrays and tables as float64 or complex128, with NaN for each gap."""
    try:
        return _convert(data)
    except _Dates:
        raise time_refusal(name) from None
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None


def real_array(name: str, data: Any) -> Array:
    array = number_array(name, data)
    if array.dtype.kind == "c":
        raise ValueError(
            f"{name} must be an array of real numbers: it is complex; treat the real and "
            "imaginary parts separately"
        )
    return array


def _convert(data: Any) -> Array:
    if is_time(data):
        raise _Dates
    if type(data) is not np.ndarray and (array := _unwrapped(data)) is not None:
        return array
    array = np.asarray(data)
    if array.dtype.kind in "OUST":
        items = array.ravel().tolist()
        if array.ndim or items[0] is not data:
            return _convert(items).reshape(array.shape + np.shape(items[0] if items else 0))
        return np.array(_lone(data))
    if is_time(array):
        raise _Dates
    if array.dtype.kind == "V":
        raise TypeError("it has named fields; pass one of them")
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def _unwrapped(data: Any) -> Array | None:
    """The numbers of a container from which ``np.asarray`` would lose a mask or a type."""
    if isinstance(data, str | bytes):
        return np.array(_lone(data))
    if isinstance(data, np.ma.MaskedArray):
        shown = ~np.ma.getmaskarray(data)
        values = _convert(np.asarray(data.data)[shown])
        array = np.full(data.shape, np.nan, values.dtype)
        array[shown] = values
        return array
    if hasattr(data, "columns"):  # a table of pandas or polars, whose columns differ in type
        pandas = hasattr(data, "iloc")
        if pandas and all(kind.kind in "biuf" for kind in data.dtypes):
            return data.to_numpy(dtype=float, na_value=np.nan)
        columns = (column for _, column in data.items()) if pandas else data
        return _convert(list(columns)).T
    if isinstance(data, Sequence) and not isinstance(data, memoryview):
        plain = set(map(type, data)) <= _NUMBERS
        return np.array(data, float) if plain else np.array([_convert(item) for item in data])
    return None


def _lone(value: Any) -> float:
    if value is None or type(value).__name__ == "NAType":
        return np.nan
    try:
        return float(value)
    except ValueError:
        if is_time_text(str(value)):
            raise _Dates from None
        raise


def holds_mask(data: Any) -> bool:
    nested = isinstance(data, Sequence) and not isinstance(data, str | bytes | range | memoryview)
    return any(map(holds_mask, data)) if nested else isinstance(data, np.ma.MaskedArray)


def uneven_index(data: Any, axis: int = 0) -> str | None:
    """A warning, if pandas' index or xarray's coordinate says that rows are absent."""
    index = None
    if hasattr(data, "iloc"):
        index = data.axes[axis]
    elif hasattr(data, "indexes"):
        index = data.indexes.get(data.dims[axis])
    if index is None or len(index) < 3:
        return None
    with contextlib.suppress(TypeError, ValueError):  # labels that are no positions
        at = np.asarray(index.asi8 if hasattr(index, "freq") else index)
        at = at.astype("datetime64[us]") if at.dtype.kind in "OU" else at
        steps = np.diff(at.astype(float))
        steps *= np.sign(steps[0])
        if steps.max() > 1.2 * steps.min():  # months, and days that change the clock, are even
            return (
                "the data's index is uneven, but the rows are taken as evenly spaced. If rows are "
                "absent, put them back as NaN, with .asfreq() or .reindex(); OU.fit also takes "
                "times=. If the index is no position, pass .to_numpy()."
            )
    return None
