"""From a file's bytes to its text."""

import codecs
import gzip
import re
from pathlib import Path

from paralleldg.errors import InputError
from paralleldg.files import PathLike

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathLike) -> bytes:
    """Return a file's content, unpacked if it is gzipped."""
    try:
        content = Path(path).read_bytes()
        return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot read {path}: {reason}. Give the path of a readable file."
        ) from None


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """Return the text, with plain line ends, and a description of its encoding."""
    known = encoding or _unicode_encoding(content)
    name = known or _guess_code_page(content)
    described = known or f"{name} (a guess; set encoding to change it)"
    try:
        text = content.decode(name)
    except (LookupError, UnicodeDecodeError) as error:
        raise InputError(f"The file is not {name} text ({error}). Set its encoding.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("The file is not text. Save it as CSV or as .xlsx.")
    return re.sub("\r\n?", "\n", text), described


def _unicode_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    head = content[:4000]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        text = content.decode("utf-8", "replace")
        broken = text.count("\ufffd")
        if len(re.findall(r"[^\x00-\x7f]", text)) - broken > 2 * broken:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"The file is UTF-8 but for a damaged character in line {line}. Retype it, or "
                "set the encoding."
            ) from None
        return None
    return "utf-8"


def _guess_code_page(content: bytes) -> str:
    """A table has too few words for statistics to beat the commonest code page, unless
    whole words are foreign to ASCII."""
    from charset_normalizer import from_bytes

    words = re.findall(rb"[^\x00-\x22,;]*[\x80-\xff][^\x00-\x22,;]*", content[:1_000_000])
    sample = b" ".join(dict.fromkeys(words))
    is_western = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample)
    if is_western:
        return "cp1252"
    common = [
        "cp1251",
        "cp1250",
        "cp1253",
        "cp932",
        "gb18030",
        "cp949",
        "big5",
        "cp850",
        "mac_roman",
    ]
    best = from_bytes(sample, cp_isolation=common).best()
    return best.encoding if best else "latin-1"
