"""Keeps the API page short, though each docstring is complete for ``help``."""

import re
from typing import Any

# A formula or a sentence says what these do, and the page explains their arguments together.
_DESCRIPTION_ONLY = "stnoise.paper.", "stnoise.companion.lesson."
_SECTION = re.compile(r"^\w+\n-{3,}\n", re.M)
_PARAMETERS = re.compile(r"Parameters\n-+\n((?:.+\n)+)")
_ENTRY = re.compile(r"(\S.*)\n((?: .*\n)+)")  # the names, and their indented text
_SHORT = 10  # words, which are quicker to read again than to look up

# For each entry that the page has shown, a link to the object that showed it.
_first_place: dict[tuple[str, ...], str] = {}


def shorten(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    text = "\n".join([*lines, ""])
    if name.startswith(_DESCRIPTION_ONLY):
        text = _SECTION.split(text)[0]
    elif section := _PARAMETERS.search(text):
        text = text.replace(section[1], _without_repeats(section[1], name))
    lines[:] = text.split("\n")


def _without_repeats(entries: str, name: str) -> str:
    """Replace the arguments that stand higher up on the page, word for word, by links to them."""
    title = ".".join(name.split(".")[-2:]).removeprefix("stnoise.")  # "OU.fit", or just "GSR"
    here = f"`{title} <{name}>`"  # a link to this object
    own = ""  # the entries that stay
    elsewhere: dict[str, list[str]] = {}  # for each link, the arguments that it explains
    for names, text in _ENTRY.findall(entries):
        place = _first_place.setdefault((names, *text.split()), here)
        if place == here or len(text.split()) < _SHORT:
            own += f"{names}\n{text}"
        else:
            elsewhere.setdefault(place, []).append(names)
    links = (f"{', '.join(names)}\n    See {place}.\n" for place, names in elsewhere.items())
    return own + "".join(links)
