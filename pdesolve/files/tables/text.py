"""Files as bytes and as text, however they were saved."""

import codecs
import os
import re

from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.paths import PathLike, as_path

MOST_BYTES = 200_000_000
"""The largest file that is read."""

_MARKS = (  # the mark of UTF-32 begins with that of UTF-16, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROLS = re.compile("[\0-\x08]")
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_OPTION = "name its encoding with encoding= (--encoding)"


def read_bytes(path: PathLike) -> bytes:
    """The whole of a file, or of a pipe, up to `MOST_BYTES`."""
    try:
        with as_path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size <= MOST_BYTES:
                data = file.read(MOST_BYTES + 1)
                if len(data) <= MOST_BYTES:
                    return data
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    raise InputError(f"{path} is larger than the limit of {MOST_BYTES / 1e6:g} MB. Split it.")


def read_text(path: PathLike, *, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text of a file with "\\n" between lines, and notes on any guess made in decoding it."""
    return decode(read_bytes(path), str(path), encoding)


def decode(data: bytes, source: str, encoding: str | None) -> tuple[str, list[str]]:
    """Decode by the file's own mark, else by `encoding`, else as UTF-8 with Windows-1252 for the rest."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    checks.instance("encoding", "" if encoding is None else encoding, str, "a name such as cp1252")
    stated = marked or _unmarked_utf16(data) or encoding
    notes = []
    try:
        text = data.decode(stated or "utf-8")
    except (LookupError, TypeError):
        raise InputError(f"Unknown encoding {checks.show(encoding)}. Try utf-8, cp1252 or cp1250.") from None
    except ValueError:
        if stated:
            advice = "it is damaged or cut short" if marked else _OPTION
            raise InputError(f"{source} is not valid {stated}: {advice}.") from None
        text = data.decode("utf-8", errors="surrogateescape").translate(_WINDOWS)
        notes.append(f"{source} is not UTF-8 and was read as Windows-1252. If letters look wrong, {_OPTION}.")
    text = text.rstrip("\0\x1a")
    if len(_CONTROLS.findall(text, endpos=10_000)) > 2 + min(len(text), 10_000) / 100:
        raise InputError(f"{source} is not a text file. If it is one, {_OPTION}.")
    text = text.replace("\ufeff", "").replace("\0", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), notes


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and Latin letters in UTF-16 leave every other byte zero."""
    even, odd = data[0:2000:2], data[1:2000:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return name
    return None
