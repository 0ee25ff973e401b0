"""Text as people save it: any usual encoding, any line end, numbers in any usual spelling."""

import codecs
import math
import re
import unicodedata
from pathlib import Path

from .disk import MAX_TEXT_BYTES, refuse_if_over

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_PLAIN_SIGNS = str.maketrans("−–—‐‑‒", "------", "\u200b\u200e\u200f\ufeff")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ',.])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) > len(head) // 4:  # UTF-16 without a mark: every other byte of ASCII is zero.
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text with \\n line ends. What is neither UTF-8 nor UTF-16 is Windows-1252."""
    refuse_if_over(path.stat().st_size, MAX_TEXT_BYTES, f"the text file {path}")
    data = path.read_bytes()
    chosen = encoding or _encoding_of(data)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise ValueError(f"encoding must be a name such as 'cp1251', not {encoding!r}") from None
    except UnicodeDecodeError as error:
        if encoding or chosen != "utf-8":
            lines = data[: error.start].decode(chosen, "replace").split("\n")
            raise ValueError(
                f"{path}, line {len(lines)}, column {len(lines[-1]) + 1}: not valid {chosen}; "
                "the file may be cut off"
            ) from None
        # The five bytes that Windows-1252 leaves out stay distinct, so that names do not merge.
        text = data.decode("cp1252", "backslashreplace")
    if "\0" in text:
        raise ValueError(
            f"{path} is not a text file. If it is a spreadsheet, save the sheet as CSV."
        )
    return re.sub("\r+\n|[\r\x85\u2028]", "\n", text).replace("\ufeff", "").rstrip("\x1a")


def plain(text: str) -> str:
    """Typographic minus signs, odd spaces and full-width digits as their ASCII twins."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN_SIGNS)
    return text.strip()


def number(text: str) -> tuple[float, str, bool]:
    """A finite number, its decimal mark if any, and whether that mark could group thousands.

    >>> number("−85,5"), number("1,234"), number("1.234,5")
    ((-85.5, ',', False), (1.234, ',', True), (1234.5, ',', False))
    """
    digits, doubtful = plain(text).removesuffix("°").strip(), False
    if grouped := _GROUPED.fullmatch(digits):
        doubtful = grouped[1] in ".," and not grouped[2] and not grouped[3]
        digits = digits if doubtful else digits.replace(grouped[1], "")
    mark = "," if "," in digits else "." if "." in digits else ""
    digits = digits.replace(",", ".")
    if not _NUMBER.fullmatch(digits) or not math.isfinite(value := float(digits)):
        raise ValueError(f"{text.strip()!r:.60} is not a finite number")
    return value, mark, doubtful
