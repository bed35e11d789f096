"""Turn the bytes of a user's file into text."""

from charset_normalizer import from_bytes

# The names with a byte order are for files that lack a byte-order mark.
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
# The library ranks its readings by how much they look like prose. In a table that can put "Â°C"
# above "°C", so these two come first, and only a reading that is plainly junk is ruled out.
_RANK = {"utf_8": 0, "cp1252": 1}
_JUNK = 1.0


def decode(data: bytes) -> str:
    """The text in UTF-8, UTF-16, UTF-32 or Windows-1252. Raise ``UnicodeError`` if none fits."""
    readings = from_bytes(data, cp_isolation=[*_RANK, *_WIDE], threshold=_JUNK)
    if not readings:
        raise UnicodeError("it is not text in UTF-8, UTF-16, UTF-32 or Windows-1252")
    return str(min(readings, key=lambda reading: _RANK.get(reading.encoding, len(_RANK))))
