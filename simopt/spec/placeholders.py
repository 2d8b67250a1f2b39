"""`{{name}}` and `{{name:format}}` in commands, templates and the environment."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from simopt.text import encoding_of

BUILT_IN: dict[str, int | str] = {"input": "input", "eval_id": 1, "slot": 0, "spec_dir": "/"}
"""The placeholders that are not variables, each with a value of its kind."""

PATTERN = re.compile(
    r"\{\{(?P<escape>!*)[ \t]*(?P<name>[^\W\d]\w*)[ \t]*(?::(?P<format>[^{}\r\n]{0,40}))?\}\}"
)


class Placeholder(NamedTuple):
    name: str
    format: str
    line: int  # from 1

    def __str__(self) -> str:
        return "{{" + self.name + (f":{self.format}" if self.format else "") + "}}"


def find(source: str | bytes) -> Iterator[Placeholder]:
    """Yield the placeholders of a text or of a template's bytes, but not escaped ones."""
    text = source if isinstance(source, str) else source.decode(*_codec(source))
    line, position = 1, 0
    for match in PATTERN.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        if not match["escape"]:
            yield Placeholder(match["name"], _format(match), line)


def fill(text: str, values: Mapping[str, int | float | str]) -> str:
    """Replace each placeholder by its value, and `{{!name}}` by `{{name}}`.

    >>> fill("{x} {{x}} {{x:6.2f}} {{!x}} {{1,2},{3,4}}", {"x": 0.5})
    '{x} 0.5   0.50 {{x}} {{1,2},{3,4}}'
    """

    def replacement(match: re.Match[str]) -> str:
        if match["escape"]:
            return "{{" + match[0][3:]
        return write(values[match["name"]], _format(match))

    return PATTERN.sub(replacement, text)


def fill_bytes(template: bytes, values: Mapping[str, int | float | str]) -> bytes:
    """Fill a template, keeping every other byte, whatever its encoding and line ends."""
    codec = _codec(template)
    return fill(template.decode(*codec), values).encode(*codec)


def write(value: int | float | str, format_spec: str = "") -> str:
    """Write a value; without a format, so that it reads back exactly.

    >>> write(3), write(-0.0), write(1000.0005), write(3, "5.1f")
    ('3', '0.0', '1000.0005', '  3.0')
    """
    return format(float(value) + 0.0 if isinstance(value, float) else value, format_spec)


def _format(match: re.Match[str]) -> str:
    return (match["format"] or "").rstrip()


def _codec(template: bytes) -> tuple[str, str]:
    """Return an encoding and an error handler with which the bytes survive a round trip."""
    encoding = encoding_of(template)
    if encoding != "utf-8":
        try:
            template.decode(encoding)
            return encoding, "strict"
        except UnicodeDecodeError:
            pass  # binary data that only begins like UTF-16
    return "utf-8", "surrogateescape"
