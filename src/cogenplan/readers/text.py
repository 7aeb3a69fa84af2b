"""Bytes as text, in whatever encoding they were saved."""

import codecs
import re
from pathlib import Path

from cogenplan.core.errors import InputError
from cogenplan.core.files import read_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253"]


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def decode(content: bytes, source: str) -> str:
    """With plain line ends, and without the code fence that a copy from a web page may bring."""
    text = _decoded(content, source).replace("\ufeff", "").rstrip("\x00\x1a")
    if "\r\r" in text:  # line ends that were converted twice
        text = re.sub(r"\r*\n|\r", "\n", text)
    elif "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text[:200].lstrip().startswith("```"):
        text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)
    return text


def _decoded(content: bytes, source: str) -> str:
    if wide := _wide_encoding(content):
        try:
            return content.decode(wide)
        except UnicodeDecodeError as error:
            line = content[: error.start].decode(wide, "replace").count("\n") + 1
            raise InputError(
                f"{source}, line {line}: the text is damaged or cut off. Save or download it again."
            ) from None
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        pass
    # Western text has its accents one or two at a time; other scripts come in long runs.
    if runs := re.findall(rb"[^\n,;\t]*[\x81-\xfe]{4}[^\n,;\t]*", content[:100_000]):
        import charset_normalizer

        sample = b" ".join(dict.fromkeys(runs))
        best = charset_normalizer.from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
        if best is not None and "\ufffd" in sample.decode("utf-8", "replace"):
            return content.decode(best.encoding, "replace")
    stray_bytes = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
    return content.decode("utf-8", "surrogateescape").translate(stray_bytes)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
