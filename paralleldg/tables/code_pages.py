"""Guessing the code page of a file that is not Unicode.

A code page is an encoding that predates Unicode, such as cp1252. A table has too few words for
statistics to tell the Latin code pages apart, but its letters often show the language.
"""

import re

_WESTERN = "cp1252"
# For each code page, the letters beyond ASCII of the languages that are written in it.
_ALPHABETS = {
    _WESTERN: "àâæçéèêëîïôœùûüÿ äöüßé áéíñóúüªº áàâãçéêíóôõúªº àèéìíòóù åäöæøéü",
    "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ",
    "cp1254": "âçğıîöşûü",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
}
_SYMBOLS = "°µ±£€¥§©®\xd7·«»\u2013\u2014\u2018\u2019\u201c\u201d\u201e…‰\xa0"  # of any language
_POWER = re.compile(r"(?<![^\W\d_])[kcdm]?m[²³](?![^\W\d_])|²|(?<![^\W\d_])[³¹¼½¾](?![^\W\d_])")
_OTHER_SCRIPTS = "cp1251 cp1250 cp1253 cp932 gb18030 cp949 big5 cp850 mac_roman"


def guess_code_page(words: bytes) -> str:
    """Return the likeliest code page for a file's words that are not ASCII.

    The commonest, cp1252, is kept unless the words fit no single language in it, and do in another
    code page. Statistics decide only if whole words are foreign to ASCII, or if a byte has no
    meaning in cp1252.
    """
    is_latin = not re.search(rb"(?<![A-Za-z\x80-\xff])[\x80-\xff]{3,}(?![A-Za-z\x80-\xff])", words)
    for code_page in _ALPHABETS if is_latin else ():
        if _is_one_language(words, code_page):
            return code_page
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", words):
        return _WESTERN
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=_OTHER_SCRIPTS.split()).best()
    return best.encoding if best else "latin-1"


def _is_one_language(words: bytes, code_page: str) -> bool:
    """Tell whether the words, read in this code page, have only the letters of one language.

    Under cp1252 each word may have its own language, as the names in a table often do.
    """
    text = _POWER.sub("", words.decode(code_page, "replace")).lower()
    alphabets = [set(letters + _SYMBOLS) for letters in _ALPHABETS[code_page].split()]
    return all(
        any(all(letter.isascii() or letter in each for letter in part) for each in alphabets)
        for part in (text.split() if code_page == _WESTERN else [text])
    )
