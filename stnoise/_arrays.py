"""The one way from users' data to arrays. No library is imported to recognise its objects."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stnoise._checks import Array
from stnoise._dates import is_time, is_time_text, time_refusal

_PLAIN_NUMBERS = {float, int, bool, np.float64}  # a list of these needs no look at each item


class _Dates(Exception):
    """Raised deep inside the data, and turned into an error that names the argument."""


def number_array(name: str, data: Any) -> Array:
    """Any nest of sequences, arrays and tables as float64 or complex128, with NaN for each gap."""
    try:
        return _convert(data)
    except _Dates:
        raise time_refusal(name) from None
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None


def real_array(name: str, data: Any) -> Array:
    """Like `number_array`, but it refuses complex numbers."""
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
    if array.dtype.kind in "OUST":  # Python objects or text, which are converted one by one
        items = array.ravel().tolist()
        if array.ndim == 0 and items[0] is data:  # NumPy merely wrapped it
            return np.array(_lone(data))
        item_shape = np.shape(items[0]) if items else ()
        return _convert(items).reshape(array.shape + item_shape)
    if is_time(array):
        raise _Dates
    if array.dtype.kind == "V":
        raise TypeError("it has named fields; pass one of them")
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def _unwrapped(data: Any) -> Array | None:
    """The numbers of a container in which ``np.asarray`` would overlook a mask or a date.

    For any other container it returns None.
    """
    if isinstance(data, str | bytes):
        return np.array(_lone(data))
    if _is_astropys_masked(data):
        data = np.ma.masked_array(np.asarray(data.unmasked), data.mask)
    if isinstance(data, np.ma.MaskedArray):
        shown = ~np.ma.getmaskarray(data)
        values = _convert(np.asarray(data.data)[shown])
        array = np.full(data.shape, np.nan, values.dtype)
        array[shown] = values
        return array
    if hasattr(data, "columns"):  # a table of pandas or polars, whose columns differ in type
        is_pandas = hasattr(data, "iloc")
        if is_pandas and all(dtype.kind in "biuf" for dtype in data.dtypes):  # only numbers
            return data.to_numpy(dtype=float, na_value=np.nan)
        columns = (column for _, column in data.items()) if is_pandas else data
        return _convert(list(columns)).T
    if isinstance(data, Sequence) and not isinstance(data, memoryview):
        if set(map(type, data)) <= _PLAIN_NUMBERS:
            return np.array(data, float)
        return np.array([_convert(item) for item in data])
    return None


def _is_astropys_masked(data: Any) -> bool:
    """astropy's ``Masked`` arrays and quantities do not derive from NumPy's masked arrays."""
    return isinstance(data, np.ndarray) and hasattr(data, "unmasked")


def _lone(value: Any) -> float:
    """One object or text as a number. None and pandas' NA are gaps."""
    if value is None or type(value).__name__ == "NAType":
        return np.nan
    try:
        return float(value)
    except ValueError:
        if is_time_text(str(value)):
            raise _Dates from None
        raise


def holds_mask(data: Any) -> bool:
    """Whether it is a masked array, or a nest of sequences with one inside."""
    nested = isinstance(data, Sequence) and not isinstance(data, str | bytes | range | memoryview)
    if nested:
        return any(map(holds_mask, data))
    return isinstance(data, np.ma.MaskedArray) or _is_astropys_masked(data)
