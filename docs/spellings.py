"""Lets the book's search find a word without its accents, and in its American spelling."""

import re
import unicodedata

from sphinx.search.en import SearchEnglish

_AMERICAN = {
    r"(col|neighb|behavi|fav)our": r"\1or",
    r"is(ation|e[sd]?$|ing$)": r"iz\1",  # this also makes words that nobody will search for
    r"centre": "center",
    r"licence": "license",
}


class AnySpelling(SearchEnglish):
    def split(self, input: str) -> list[str]:
        words = super().split(re.sub(r"\b(\d)-D\b", r"\1D", input))  # or 2-D would be two words
        return [*words, *{other for word in words if (other := _plain(word)) != word}]


def _plain(word: str) -> str:
    letters = unicodedata.normalize("NFD", word)
    word = "".join(letter for letter in letters if not unicodedata.combining(letter))
    for british, american in _AMERICAN.items():
        word = re.sub(british, american, word, flags=re.I)
    return word
