"""Where each of the paper's equations and figures stands in the book, for links and search."""

import re
from typing import Any

_TAG = r"\\tag{([\d, ]+)}"
_MENTION = r"(?<![\w\\])\(([\d, ]+)\)"  # (49) or (58, 59), but not f(0)
_SPAN = r"\((\d+)\)–\((\d+)\)"
_ROW = re.compile(r"^\| \((\d+)\) \|.*\(\.\./notebooks/(\w+)\.ipynb#eq-\1\)", re.M)


def lessons_of_equations(table: str) -> dict[int, str]:
    """The lesson to which the table of equations links each number."""
    return {int(number): lesson for number, lesson in _ROW.findall(table)}


def place_of(number: int, cells: list[dict[str, Any]]) -> tuple[int, int]:
    """The cell and the paragraph that display an equation, or else that first mention it."""
    paragraphs = [
        (cell_number, paragraph_number, text)
        for cell_number, cell in enumerate(cells)
        if cell["cell_type"] == "markdown" and cell_number > 0  # the first only sets the scene
        for paragraph_number, text in enumerate("".join(cell["source"]).split("\n\n"))
    ]
    for names_it in _displays, _mentions, _spans:
        for cell_number, paragraph_number, text in paragraphs:
            if names_it(text, number):
                if text.startswith("$$"):  # the sentence before a formula says what it is
                    paragraph_number = max(paragraph_number - 1, 0)
                return cell_number, paragraph_number
    raise ValueError(f"the lesson that is linked for Eq. ({number}) does not mention it")


def _displays(text: str, number: int) -> bool:
    return str(number) in re.findall(r"\d+", " ".join(re.findall(_TAG, text)))


def _mentions(text: str, number: int) -> bool:
    prose = re.sub(r"\$\$.*?\$\$|\$.*?\$|`.*?`", "", text, flags=re.S)
    return str(number) in re.findall(r"\d+", " ".join(re.findall(_MENTION, prose)))


def _spans(text: str, number: int) -> bool:
    return any(int(first) <= number <= int(last) for first, last in re.findall(_SPAN, text))


def mark_equations(cells: list[dict[str, Any]], numbers: list[int]) -> None:
    """Give each equation's place in a lesson the label ``eq-N``, and an entry for the search."""
    places = {number: place_of(number, cells) for number in numbers}
    for cell_number in {cell for cell, _ in places.values()}:
        paragraphs = "".join(cells[cell_number]["source"]).split("\n\n")
        for number, (cell, paragraph) in places.items():
            if cell == cell_number:
                marks = f"```{{index}} !({number})\n```\n(eq-{number})=\n"
                paragraphs[paragraph] = marks + paragraphs[paragraph]
        cells[cell_number]["source"] = "\n\n".join(paragraphs)


def marked_table(table: str) -> str:
    """The table of equations, with links to those labels and an entry for each row."""
    table = re.sub(r"\(\.\./notebooks/\w+\.ipynb(#eq-\d+)\)", r"(\1)", table)
    return re.sub(r"^\| (\(\d+\)) \|", r"| {index}`\1 <!\1>` |", table, flags=re.M)


def marked_errata(errata: str) -> str:
    return re.sub(r"^### Eq\. (\(\d+\))", r"```{index} !\1\n```\n\g<0>", errata, flags=re.M)


def marked_figures(text: str) -> str:
    """The text with an entry for the search before each heading that names a paper's figure."""
    return re.sub(r"^#+ .*(Fig\. \d)(:.*)?$", r"```{index} !\1\n```\n\g<0>", text, flags=re.M)
