"""Find a member of a JSON document, also amid a log or among several documents."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress

from simopt.blackbox.listing import Listing, line_at
from simopt.numerals import ReadError, quoted, read_number
from simopt.text import did_you_mean
from simopt.units import show_size

LARGEST = 64_000_000  # bytes; of a larger output only the end is searched
_PIECES_AT_END = 3

_STRING = r'"[^"\\\n]*(?:\\.[^"\\\n]*)*"?'
_OBJECT_START = re.compile(r'\{(?=\s*")')
_ANY_START = re.compile(r'\{(?=\s*")|^[ \t]*\[', re.MULTILINE)
_GOES_ON = re.compile(r"\s*[,\]}]")
# The last alternative is a new document after one that broke off.
_BRACKET = re.compile(rf"{_STRING}|(?P<open>[{{\[])|(?P<close>[}}\]])|(?<=[^\s,:\[])\s*\n(?=\{{)")
_BARE = re.compile(rf'({_STRING})|([^\s\[\]{{}}:,"]+)')
_STEP = re.compile(r"\[(-?\d+)\]|\.?([^.\[]+)")
_LINE_END = re.compile(r"[ \t]*(?:\n|\Z)")


class _Absent(ReadError):
    def __init__(self, message: str) -> None:
        super().__init__("not found", message)


def read_json(listing: Listing, path: str, decimal: str | None, unit: str) -> tuple[float, str]:
    """Return the member of the last document that has it, and how it was written."""
    member = _last_member(listing, path)
    if isinstance(member, float):
        return read_number(repr(member)), f"{path}: {member!r}"
    if isinstance(member, str):
        return read_number(member, decimal, unit), f"{path}: {member}"
    containers: dict[type, str] = {dict: "an object", list: "a list"}
    what = containers.get(type(member)) or json.dumps(member)
    raise ReadError("not a number", f"{path} is {what}, not a number")


def _last_member(listing: Listing, path: str) -> object:
    if listing.count > _PIECES_AT_END:
        try:
            return _member_from(listing, listing.count - _PIECES_AT_END, path)
        except _Absent as error:
            if listing.size > LARGEST:
                limit = f"; of an output over {show_size(LARGEST)} only the end is searched"
                raise _Absent(f"{error}{limit}") from None
    return _member_from(listing, 0, path)


def _member_from(listing: Listing, piece: int, path: str) -> object:
    text = "".join(map(listing.piece, range(piece, listing.count))).replace("\r", "\n")
    if not piece:
        with suppress(json.JSONDecodeError, RecursionError):
            return _member(json.loads(text, parse_int=float), path)
    absent = None
    for start, end in reversed(list(_documents(text, arrays=path.startswith("[")))):
        if piece and _GOES_ON.match(text, end):
            break  # this is the inside of a document that starts in an earlier piece
        try:
            return _member(_parse(text[start:end], path), path)
        except _Absent as error:
            absent = absent or error
    raise absent or _Absent("there is no JSON document")


def _documents(text: str, arrays: bool) -> Iterator[tuple[int, int]]:
    """Yield the span of each outermost bracket, whether or not it holds valid JSON."""
    position = 0
    while opening := (_ANY_START if arrays else _OBJECT_START).search(text, position):
        start, depth, position = opening.end() - 1, 0, len(text)
        for token in _BRACKET.finditer(text, start):
            depth += (token.lastgroup == "open") - (token.lastgroup == "close")
            if depth == 0 or token[0].isspace():
                position = token.end()
                break
        if text[start] == "{" or _LINE_END.match(text, position):  # not "[12] done"
            yield start, position


def _parse(document: str, path: str) -> object:
    try:
        try:
            return json.loads(document, parse_int=float)
        except json.JSONDecodeError:
            # JSON printed by hand has 1.5D+03, .5 and -nan: leave those to the number reader.
            quoted_words = _BARE.sub(lambda word: word[1] or json.dumps(word[2]), document)
            return json.loads(quoted_words, strict=False)
    except RecursionError:
        raise ReadError("bad JSON", "the JSON is nested too deeply") from None
    except json.JSONDecodeError as error:
        near = quoted(line_at(error.doc, error.pos, 30).replace('"', ""))
        message = f"the JSON is malformed or cut short near {near}"
        first_key = re.split(r"[.\[]", path)[0]
        # An earlier document must not stand in for a broken one that held the result.
        raise (
            ReadError("bad JSON", message) if first_key in document else _Absent(message)
        ) from None


def _member(node: object, path: str) -> object:
    rest = path
    while rest:
        if isinstance(node, dict) and (key := _longest_key(node, rest.removeprefix("."))):
            node, rest = node[key], rest.removeprefix(".")[len(key) :]
            continue
        step = _STEP.match(rest)
        index = int(step[1]) if step and step[1] else None
        if not (step and isinstance(node, list) and index is not None):
            raise _no_member(node, path, rest, step[2] or "" if step else "")
        if not -len(node) <= index < len(node):
            raise _no_member(node, path, rest, "")
        node, rest = node[index], rest[step.end() :]
    return node


def _longest_key(node: dict[str, object], path: str) -> str | None:
    """Return the key that the path starts with; a key may itself hold dots and brackets."""
    ends = [len(path), *(mark.start() for mark in re.finditer(r"[.\[]", path))]
    return next((path[:end] for end in sorted(ends, reverse=True) if path[:end] in node), None)


def _no_member(node: object, path: str, rest: str, key: str) -> ReadError:
    place = path[: len(path) - len(rest)] or "the JSON document"
    if isinstance(node, dict):
        inner = [f"{k}.{key}" for k, v in node.items() if isinstance(v, dict) and key in v]
        advice = did_you_mean(inner[0], inner) if inner else did_you_mean(key, list(node)[:1000])
        has = f"has the keys {quoted(', '.join(node))}{advice}"
    else:
        has = f"is a list of {len(node)}" if isinstance(node, list) else "has no members"
    message = f"there is no {path}: {place} {has}"
    return _Absent(message) if rest == path else ReadError("not found", message)
