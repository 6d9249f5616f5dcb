"""Headers and comments as plain words, so that one pattern fits all their spellings."""

import re
import unicodedata

_SIGNS = {
    "τ": " tau ", "θ": " theta ", "σ": " sigma ", "°": " deg ", "%": " percent ", "μ": "u",
    ">": " above ", "<": " below ",
}  # fmt: skip


def plain_name(text: str) -> str:
    """In lower case, with one space for any punctuation: 'Cloud_OD (τ)' is 'cloud od tau'."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text)).lower()
    return " ".join(re.findall(r"[^\W_]+", text.translate(str.maketrans(_SIGNS))))


def says(pattern: str, words: str) -> bool:
    """Whether the pattern matches whole words."""
    return bool(re.search(rf"\b(?:{pattern})\b", words))
