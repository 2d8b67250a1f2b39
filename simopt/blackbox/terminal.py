"""Turn the bytes that a program wrote into the text that it meant a person to see."""

import re

from simopt.numerals import MINUS_SIGNS

_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WIDE_TEXT = re.compile(r"(?:[^\0]\0){3,}")  # UTF-16 from one step, amid another's ASCII
_ESCAPE = re.compile(
    r"\x1b(?:\[(?:(?P<colour>[0-9;:]*m|\?[0-9;]*[hl])|(?P<redraw>[0-9;]*[ABDEFGHfu]|[12]K)"
    r"|[0-?]*[ -/]*[@-~])|(?P<title>\][^\a\x1b\n]*(?:\a|\x1b\\)|[ -/]+[0-~])|(?P<back>[8M])|[0-~])"
)
_ESCAPE_AS_TEXT = {"colour": "", "title": "", "redraw": "\r", "back": "\r"}
_REPLACEMENTS = {
    **dict.fromkeys("\0\x1a", " "),  # C's padding, and the end of a DOS file
    **dict.fromkeys("\a\x0e\x0f\ufeff\u200b\u200e\u200f", ""),
    **dict.fromkeys(MINUS_SIGNS, "-"),
}


def as_seen(data: bytes, encoding: str = "utf-8") -> str:
    r"""Return plain text, in which "\n" ends a line and "\r" starts to redraw one.

    >>> as_seen(b"9%\b\b\x1b[32m\xe2\x88\x921.5\x1b[0m \xb0C\r\n")
    '-1.5 °C\n'
    """
    text = _decode(data, encoding)
    if "\0" in text and text.strip("\0"):
        text = _WIDE_TEXT.sub(lambda wide: wide[0].replace("\0", ""), text)
    if "\x1b" in text:
        text = _ESCAPE.sub(_escape_as_text, text)
    text = plain(text)
    if "\b" in text:
        text = _apply_backspaces(text)
    return text.replace("\r\n", "\n") if "\r" in text else text


def plain(text: str) -> str:
    """Return the text with one kind of minus sign and without invisible characters."""
    for old, new in _REPLACEMENTS.items():
        if old in text:
            text = text.replace(old, new)
    return text


def _decode(data: bytes, encoding: str) -> str:
    if encoding != "utf-8":
        return data.decode(encoding, "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        text = data.decode(errors="surrogateescape")
    # Only the stray bytes are Windows-1252 (Latin-1): one listing often mixes it with UTF-8.
    position = 0
    while stray := _STRAY_BYTE.search(text, position):
        byte = stray[0].encode(errors="surrogateescape")
        text, position = text.replace(stray[0], byte.decode("cp1252", "replace")), stray.end()
    return text


def _escape_as_text(escape: re.Match[str]) -> str:
    if escape[0] in ("\x1b[K", "\x1b[0K"):  # GCC and grep add this to every colour
        return ""
    return _ESCAPE_AS_TEXT.get(escape.lastgroup or "", " ")


def _apply_backspaces(text: str) -> str:
    kept: list[str] = []
    for part in re.split("(\b+)", text):
        if not part.startswith("\b"):
            kept.extend(part)
            continue
        for _ in part:
            if kept and kept[-1] not in "\r\n":
                kept.pop()
    return "".join(kept)
