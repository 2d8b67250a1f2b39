"""Cut a line of output into fields, and refuse where the cut is in doubt."""

from collections.abc import Iterator

import regex

from simopt.numerals import (
    COMMA_NUMBER,
    GROUP_MARKS,
    NON_FINITE,
    NUMBER,
    ReadError,
    comma_error,
    quoted,
)

_DECIMAL_COMMA = r"(?<=\d),(?=\d|[EeDd][+-])|(?<![^\s;=:+-]),(?=\d)"
# Blanks inside a number: thin spaces in thousands, "1.5 x 10^3", "1.5 E+03" and "0.15E 04".
_INNER_BLANK = (
    rf"(?<=\d)(?:[{GROUP_MARKS}](?=\d{{3}}(?!\d))|\ *[x×*·]\ *10(?=\^|\*\*|[⁻⁰¹²³⁴-⁹])"
    r"|\ (?=[ED][+-]\d))|(?<=[.,]\d*[ED])\ (?=\d\d(?![\d.]))"
)


def _field_pattern(number: str, inner: str, separator: str) -> regex.Pattern[str]:
    return regex.compile(
        rf"(?<![^,;])[^\S\n]*(?={separator})"  # nothing between two separators
        r"|\*{3,}(?=[+-]?\.?\d)"  # an overflow that touches the next field
        r"|(?=[^\s;])(?!(?<=[^\s;]),)(?:[\[(]+\ *(?=[+-]?\.?\d))?"  # NumPy pads "[ 1.5" as it likes
        rf"(?:(?:[^\s,;=:]{{0,80}}[=:])?(?>{NON_FINITE}|{number})(?=[+-][.,]?\d|\*{{3}}|{NON_FINITE}\b)"
        rf"|(?:{inner}|(?<=1),(?=[#$])|[^\s,;])+)"
    )


_POINT_FIELD = _field_pattern(NUMBER, _INNER_BLANK, "[,;]")
_COMMA_FIELD = _field_pattern(COMMA_NUMBER, f"{_INNER_BLANK}|{_DECIMAL_COMMA}", r";|,(?!\d)")
_PLAIN_ROW = regex.compile(
    r"(?:[ \t]*+-?[0-9]++(?:\.[0-9]++)?+(?:[eE][+-][0-9]++)?+(?![^ \t]))++ *"
)

# Digits with the points, commas, signs and exponents that join them.
_RUN = regex.compile(
    r"(?:(?<![^\s=:+-]),(?=\d)|(?<![\w.])\.?\d)"
    r"(?:\d|\.|,(?=[+-]?\.?\d|[EeDd][+-])|[EeDd]?[+-]?(?=\.?\d))*+"
)
_THOUSANDS = regex.compile(
    r"[1-9]\d{0,2}(?:(?:,\d\d)*(?:,\d{3})+(?:\.\d*)?|(?:\.\d{3})+,\d+)(?![\d,.])"
)
_COMMA_IN_NUMBER = regex.compile(r"^,|(?:^|,|(?<![EeDd])[+-])\d+,(?:\d|[EeDd][+-])")
_SMALL_INTEGERS = regex.compile(r"\d+(?:(?:,(?:0|[1-9]\d?)){2})+")  # an odd count cannot pair up
_RUN_TOGETHER = regex.compile(
    r"[+-]?\d*\.(?:\d*[EeDd][+-]\d{3,}\.|(?P<middle>\d+)\.(?P<decimals>\d+))"
)
_POINT_NUMERAL, _COMMA_NUMERAL = (
    regex.compile(
        rf"{NON_FINITE}|(?!(?<=[^\W\d])[+-])"  # a hyphen after a letter is no sign
        rf"(?:[+-]?\d+(?:[{GROUP_MARKS}]\d{{3}})+(?:[.,]\d+)?|{grouped}{number})"
        r"(?:\ *[x×*·]\ *10[\^*]+[+-]?\d+)?"
    )
    for grouped, number in (("", NUMBER), (r"[+-]?\d+(?:\.\d{3})+,\d+|", COMMA_NUMBER))
)
_LETTERS = regex.compile(r"(?:[^\W\d_]|[%°])[^\s,;.:)\]}\"'|<]*")
_NOT_LITERAL = regex.compile(r"\\[A-Za-z]|\[.*?\]")
_NAMES_COMMA = regex.compile(r"\([^)]*(?<!\[\^[^\]]*|\{\d*),")  # as ([\d,.]+) does
_CONTEXT = 60  # characters on each side of a capture


def fields(line: str, decimal: str | None) -> Iterator[regex.Match[str]]:
    """Yield the fields of a line.

    >>> [field[0] for field in fields("T 1.2E+00-5.6E-01, 0.5-104;******", None)]
    ['T', '1.2E+00', '-5.6E-01', '0.5-104', '******']
    """
    return (_COMMA_FIELD if decimal == "," else _POINT_FIELD).finditer(line)


def nth_field(line: str, column: int, decimal: str | None) -> str:
    """Return field `column` (from 1), unless that field or the count up to it is in doubt."""
    if decimal != "," and _PLAIN_ROW.fullmatch(line) and len(row := line.split()) >= column:
        return row[column - 1]
    count = 0
    for count, field in enumerate(fields(line, decimal), 1):
        if _run_together(field[0]):
            raise ReadError(
                "fields run together",
                f"{quoted(field[0])} is two numbers with nothing between them; "
                "a regex can cut them by width",
            )
        if count == column:
            if decimal is None:
                _refuse_commas(line, 0, field.end())
            return field[0]
    if decimal is None:
        _refuse_commas(line, 0, len(line))
    has = {0: "no fields", 1: "only 1 field"}.get(count, f"only {count} fields")
    raise ReadError("too few fields", f"{quoted(line)} has {has}")


def whole_capture(match: regex.Match[str], decimal: str | None) -> str:
    """Return a user's first group with any letters that touch it, unless it cuts a number."""
    offset = max(match.start(1) - _CONTEXT, 0)
    text = match.string[offset : match.end(1) + _CONTEXT]
    capture = match[1].strip()
    start = match.start(1) - offset + match[1].find(capture)
    end = start + len(capture)
    if decimal is None:
        _refuse_commas(text, start, end)
    elif (
        decimal == "."
        and regex.search(r"\d,\d", capture)
        and not _NAMES_COMMA.search(match.re.pattern)
    ):
        raise ReadError(
            "ambiguous comma",
            rf"the group takes {quoted(capture)}; write ([^,\s]+) for one field, "
            r"or ([-\d,.]+) if the commas mark thousands",
        )
    if number := _number_cut(text, start, end, decimal):
        raise ReadError(
            "partial number",
            rf"the group takes {quoted(capture)} out of {quoted(number)}; (\S+) takes all of it",
        )
    letters = _LETTERS.match(text, end)
    after_group = _NOT_LITERAL.sub("", match.re.pattern).partition(")")[2]
    return capture + letters[0] if letters and letters[0][0] not in after_group else capture


def _number_cut(text: str, start: int, end: int, decimal: str | None) -> str | None:
    """Return a number that lies partly inside and partly outside text[start:end]."""
    for run in _RUN.finditer(text):
        if run.start() < end and run.end() > start and _run_together(run[0]):
            return None  # cutting by width is the only way to read these
    for number in (_COMMA_NUMERAL if decimal == "," else _POINT_NUMERAL).finditer(text):
        first = number.start() + number[0].startswith("+")
        last = number.start() + len(number[0].rstrip("."))
        if first < end and last > start and (first < start or last > end):
            return number[0]
    return None


def _run_together(text: str) -> bool:
    """Tell full fixed-width fields, 100.0001000.000, from a date or a version, 1.12.3."""
    match = _RUN_TOGETHER.match(text)
    if match and match["middle"]:
        return len(match["middle"]) >= len(match["decimals"]) + 2
    return bool(match)


def _refuse_commas(text: str, start: int, end: int) -> None:
    """Raise if a comma that may be part of a number touches text[start:end]."""
    if "," not in text:
        return
    for run in _RUN.finditer(text):
        if run.start() > end:
            return
        if run.end() > start and _may_be_one_number(run[0].rstrip(".")):
            raise comma_error(run[0])


def _may_be_one_number(run: str) -> bool:
    if _THOUSANDS.match(run):
        return True
    return (
        "." not in run and bool(_COMMA_IN_NUMBER.search(run)) and not _SMALL_INTEGERS.fullmatch(run)
    )
