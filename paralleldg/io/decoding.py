"""From a file's bytes to its text. A large file is streamed, and never held whole."""

import bz2
import codecs
import gzip
import io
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

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKERS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_UNREADABLE = OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_CODE_PAGES = "cp1251 cp1250 cp1253 cp932 gb18030 cp949 big5 cp850 mac_roman"
_CHUNK = 1 << 20


class Source(NamedTuple):
    """Bytes that can be read more than once."""

    name: str
    content: Path | bytes
    member: str | None = None  # of a zip archive

    @classmethod
    def of(cls, given: Any) -> "Source":
        """Take a path, "-" for standard input, or an open file."""
        if isinstance(given, str | os.PathLike):
            if os.fspath(given) == "-":
                return cls("standard input", sys.stdin.buffer.read())
            source = cls(os.fspath(given), Path(given))
            return source if os.path.isfile(given) else source._replace(content=source._piped())
        content = given.read()
        return cls("the file", content.encode() if isinstance(content, str) else content)

    def _piped(self) -> bytes:
        with self._raw() as stream:
            return stream.read()

    @contextmanager
    def _raw(self) -> Iterator[IO[bytes]]:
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
        """Yield the bytes, unpacked."""
        with self._raw() as raw:
            head, _ = raw.read(10), raw.seek(0)
            unpack = next((u for mark, u in _PACKERS.items() if re.match(mark, head)), None)
            if self.member:
                with zipfile.ZipFile(raw) as archive:
                    yield archive.open(self.member)
            else:
                yield unpack(raw) if unpack else raw

    def read(self, size: int = -1) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def unzipped(self, wanted: str | None) -> "Source":
        """Return the file that a zip archive holds. Anything else, a workbook too, is itself."""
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
    name: str
    description: str


def find_encoding(source: Source, given: str | None = None) -> Encoding:
    if known := given or _unicode_encoding(source):
        return Encoding(known, known)
    name = _guess_code_page(source)
    return Encoding(name, f"{name} (a guess; set --encoding to change it)")


@contextmanager
def open_text(source: Source, encoding: Encoding) -> Iterator[IO[str]]:
    """Yield the text, with plain line ends."""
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
    """Drop byte-order marks, and the padding that old programs end a file with."""
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(
            "The file is not text, nor a workbook, nor a Parquet, Feather, SPSS, Stata or SAS "
            "file. Save it as one of these."
        )
    return text


def read_text(path: Any) -> str:
    source = Source.of(path)
    with open_text(source, find_encoding(source)) as stream:
        return without_marks(stream.read())


def _unicode_encoding(source: Source) -> str | None:
    head = source.read(4000)
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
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
    """Return the distinct words that are not ASCII."""
    words: dict[bytes, None] = {}
    with source.open() as stream:
        while chunk := stream.read(_CHUNK) + stream.readline():
            if not chunk.isascii():
                found = dict.fromkeys(re.findall(rb"[^\x00-\x22,;]+", chunk))
                words |= {word: None for word in found if not word.isascii()}
    return b" ".join(words)


def _guess_code_page(source: Source) -> str:
    """A table has too few words for statistics to beat the commonest code page, unless
    whole words are foreign to ASCII."""
    from charset_normalizer import from_bytes

    sample = _foreign_words(source)[:_CHUNK]
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES.split()).best()
    return best.encoding if best else "latin-1"
