"""Turning a file's bytes into text: unpacking them, and finding their encoding.

A large file is streamed, and never held whole. A code page is an encoding that predates Unicode,
such as cp1252.
"""

import bz2
import gzip
import io
import json
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

from paralleldg.errors import InputError, suggest
from paralleldg.files import user_path
from paralleldg.tables.limits import CHUNK, read_piped, require_bounded

_PACKERS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_UNREADABLE = OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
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


class Source(NamedTuple):
    """A file's bytes, on disk or in memory, which can be read more than once."""

    name: str  # for messages
    content: Path | bytes
    member: str | None = None  # the file to read, if the content is a zip archive

    @classmethod
    def of(cls, given: Any) -> "Source":
        """Make a source from a path, an open file, or "-" for standard input.

        Anything but a regular file is read into memory at once, since it may not be read twice.
        """
        if isinstance(given, str | os.PathLike):
            if os.fspath(given) == "-":
                return cls("standard input", read_piped(sys.stdin.buffer, "standard input"))
            path = user_path(given)
            source = cls(os.fspath(given), path)
            return source if os.path.isfile(path) else source._replace(content=source._piped())
        return cls("the file", read_piped(given, "the file"))

    def _piped(self) -> bytes:
        """Read all the bytes of a path that is not a regular file, such as a pipe."""
        with self._raw() as stream:
            return read_piped(stream, self.name)

    @property
    def size(self) -> int:
        """The number of bytes as they are stored, before any unpacking."""
        return len(self.content) if isinstance(self.content, bytes) else self.content.stat().st_size

    def within_limits(self, is_text: bool) -> "Source":
        """Return the source, unless it unpacks to too much, or is text with too long a line."""
        with self.open() as stream:
            require_bounded(stream, self.size, self.name, is_text)
        return self

    @contextmanager
    def _raw(self) -> Iterator[IO[bytes]]:
        """Open the bytes as they are stored, and turn a failure to read into an `InputError`."""
        content = self.content
        try:
            with io.BytesIO(content) if isinstance(content, bytes) else content.open("rb") as raw:
                yield raw
        except _UNREADABLE as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(
                f"Cannot read {self.name}: {reason}. Give the path of a readable file."
            ) from None

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the bytes for reading, unpacked from gzip, bzip2, xz or the chosen zip member."""
        with self._raw() as raw:
            head, _ = raw.read(10), raw.seek(0)
            unpack = next((u for mark, u in _PACKERS.items() if re.match(mark, head)), None)
            if self.member:
                with zipfile.ZipFile(raw) as archive:
                    yield archive.open(self.member)
            else:
                yield unpack(raw) if unpack else raw

    def read(self, size: int = -1) -> bytes:
        """Return the first `size` unpacked bytes, or by default all of them."""
        with self.open() as stream:
            return stream.read(size)

    def unzipped(self, wanted: str | None) -> "Source":
        """Return the source for the table inside a zip archive.

        The member is `wanted`, or else the only file that is not hidden, a readme, a licence or a
        PDF. A source that is not a zip archive, or that is a workbook, is returned unchanged.
        """
        with self._raw() as raw:
            if raw.read(4) != b"PK\x03\x04":
                return self
            names = zipfile.ZipFile(raw).namelist()
        if _WORKBOOK_PARTS.intersection(names):
            return self
        names = [name for name in names if not re.search(r"/$|(^|/)(\.|__MACOSX)", name)]
        tables = [name for name in names if not re.search(r"(?i)readme|licen[cs]e|\.pdf$", name)]
        if wanted not in names and len(tables) != 1:
            raise InputError(
                f"The archive {self.name} holds {len(names)} files. Name the table with --sheet. "
                + suggest(wanted, names)
            )
        return self._replace(member=wanted if wanted in names else tables[0])


class Encoding(NamedTuple):
    """A text encoding, and how to describe it to the user."""

    name: str  # as Python's codecs know it
    description: str  # for the notes; says so if the encoding is a guess


def find_encoding(source: Source, given: str | None = None) -> Encoding:
    """Return the given encoding, or else the Unicode one detected, or a guessed code page."""
    if known := given or _unicode_encoding(source):
        return Encoding(known, known)
    name = _guess_code_page(_foreign_words(source)[:CHUNK])
    return Encoding(name, f"{name} (a guess; set --encoding to change it)")


@contextmanager
def open_text(source: Source, encoding: Encoding) -> Iterator[IO[str]]:
    """Open the source as text with plain line ends; a failure to decode is an `InputError`."""
    with source.open() as stream:
        try:
            yield io.TextIOWrapper(stream, encoding.name)
        except (LookupError, UnicodeError) as error:
            if isinstance(error, KeyError | IndexError):
                raise
            raise InputError(
                f"The file is not {encoding.name} text ({error}). Set --encoding to its own."
            ) from None


def without_marks(text: str) -> str:
    """Strip byte-order marks from the text, and the padding that old programs end a file with.

    Text that still holds a NUL character is refused as binary.
    """
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(
            "The file is not text, nor a workbook, nor a Parquet, Feather, SPSS, Stata or SAS "
            "file. Save it as one of these."
        )
    return text


def read_text(path: Any) -> str:
    """Return the whole text of a file, which may be compressed, after detecting its encoding."""
    source = Source.of(path).within_limits(is_text=False)
    with open_text(source, find_encoding(source)) as stream:
        return without_marks(stream.read())


def _unicode_encoding(source: Source) -> str | None:
    """Name the source's Unicode encoding, or return None if it seems to use a code page.

    A byte-order mark decides first. Without one, many zero bytes mean UTF-16. A file that is
    mostly valid UTF-8 is refused as damaged, and not taken for a code page.
    """
    head = source.read(4000)
    if (marked := json.detect_encoding(head)) in ("utf-16", "utf-32"):  # as it names marked text
        return marked
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    words = _foreign_words(source)
    if _is_utf8(words):
        return "utf-8"
    text = words.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f]", text)) > 3 * text.count("\ufffd"):
        with source.open() as stream:
            line = next(number for number, raw in enumerate(stream, 1) if not _is_utf8(raw))
        raise InputError(
            f"The file is UTF-8 but for a damaged character in line {line}. Retype it, or read "
            "every byte as it is with --encoding latin-1."
        )
    return None


def _is_utf8(content: bytes) -> bool:
    return content.decode(errors="ignore").encode() == content


def _foreign_words(source: Source) -> bytes:
    """Return the source's distinct words that are not ASCII, joined by spaces."""
    words: dict[bytes, None] = {}
    with source.open() as stream:
        while chunk := stream.read(CHUNK) + stream.readline():
            if not chunk.isascii():
                chunk_words = dict.fromkeys(re.findall(rb"[^\x00-\x22,;]+", chunk))
                words |= {word: None for word in chunk_words if not word.isascii()}
    return b" ".join(words)


def _guess_code_page(words: bytes) -> str:
    """Return the likeliest code page for a file's words that are not ASCII.

    A table has too few words for statistics to tell the Latin code pages apart, but its letters
    often show the language. The commonest, cp1252, is kept unless the words fit no single language
    in it, and do in another code page. The statistics of charset-normalizer decide only if whole
    words are foreign to ASCII, or if a byte has no meaning in cp1252.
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
