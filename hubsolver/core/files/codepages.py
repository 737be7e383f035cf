"""Tells the code page of a file that is not Unicode, from the words in it."""

import re

from hubsolver.core.errors import InputError

# The letters beyond ASCII that the languages written in each code page use.
_WESTERN = "àáâãäåæçèéêëìíîïñòóôõöøùúûüÿßœšž"
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1254": "âçğıîöşûüİ",
    "cp1250": "áäăâąćčçďđéěęëíîĺľłńňóôöőŕřśšşßťţúůüűýźžż",
    "cp850": _WESTERN,
    "mac_roman": _WESTERN,
}
_PUNCTUATION = "\xa0‘’“”–—…€£°ºª²³·«»"


def guess_code_page(data: bytes, path: object) -> str:
    """The first common Latin code page in which every word is spelled like a word.

    Raises InputError if there is none: other scripts cannot be told apart by a few names.
    """
    odd = [line for line in data.splitlines() if not line.isascii()]
    words = set(re.findall(rb"[A-Za-z\x80-\xff]+", b"\n".join(set(odd))))
    words = {word for word in words if not word.isascii()}
    for name, alphabet in _ALPHABETS.items():
        if all(_plausible(word.decode(name, "replace"), alphabet) for word in words):
            return name
    line = data.splitlines().index(odd[0]) + 1
    raise InputError(
        "not UTF-8, and its code page is unclear. Save the file as "
        "UTF-8 or, for an instance, name the code page with --encoding (such as cp1251)",
        path,
        f"line {line}",
    )


def _plausible(text: str, alphabet: str) -> bool:
    known = alphabet + alphabet.upper() + _PUNCTUATION
    if any(not letter.isascii() and letter not in known for letter in text):
        return False
    if re.search(r"\w[‘“”…€£°²³«»]\w|[^\x00-\x7f]{4}", text):
        return False
    # A capital after a small letter, as in "SÆo", betrays the wrong page.
    return not any(
        (a.islower() and b.isupper() and not b.isascii())
        or (a.isupper() and b.isupper() and c.islower() and not b.isascii())
        for a, b, c in zip(text, text[1:], text[2:] + " ", strict=False)
    )
