"""One output file as text, read a piece at a time so that its size does not matter."""

import errno
import os
import stat
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import regex

from simopt.blackbox.terminal import as_seen
from simopt.numerals import ReadError, quoted
from simopt.text import encoding_of

PIECE = 2 << 20  # bytes; also the most that is kept of one line
REACH = 256 << 10  # characters by which a match may overhang its piece
SEARCH_SECONDS = 2.0  # of CPU time for a user's regex, and as much again per 500,000 characters
_CUT = "\ufffd\0"  # spoils the last field of a shortened line; clean text has no NUL


class Listing:
    """The text of a file that is no longer being written."""

    def __init__(self, path: Path) -> None:
        self.path = path
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):  # reading a named pipe would hang
            raise OSError(errno.EISDIR, "not a regular file", str(path))
        self.size = status.st_size
        head = self._read(0, min(self.size, PIECE))
        self.count = max(-(-self.size // PIECE), 1)
        self._encoding = encoding_of(head)
        self._lone_cr_ends_lines = b"\n" not in head and self.count == 1
        self._cache = {0: self._clean(head)} if self.count == 1 else {}

    def piece(self, index: int) -> str:
        """Return one of `count` consecutive pieces of the text, or "" beyond them."""
        if not 0 <= index < self.count:
            return ""
        if index not in self._cache:
            start, end = self._boundary(index), self._boundary(index + 1)
            self._cache = {
                near: text for near, text in self._cache.items() if abs(near - index) < 3
            }
            self._cache[index] = self._clean(self._read(start, end - start))
        return self._cache[index]

    def lines(self, piece: int = 0, offset: int = 0) -> Iterator[str]:
        """Yield the non-blank lines from that place on, each as it was last drawn."""
        rest = ""
        for index in range(piece, self.count):
            *rows, rest = (rest + self.piece(index)[offset:]).split("\n")
            yield from filter(None, map(_last_drawn, rows))
            rest, offset = _shortened(rest), 0
        yield from filter(None, [_last_drawn(rest)])

    def lines_below(self, piece: int, offset: int) -> Iterator[str]:
        """Yield the non-blank lines below the one that holds that place."""
        for index in range(piece, self.count):
            text = self.piece(index)
            if (end := text.find("\n", offset)) >= 0:
                return self.lines(index, end)
            offset = max(offset - len(text), 0)
        return iter(())

    def lines_backwards(self) -> Iterator[str]:
        """Yield the non-blank lines from the last to the first."""
        rest = ""
        for index in reversed(range(self.count)):
            rest, *rows = (self.piece(index) + rest).split("\n")
            yield from filter(None, map(_last_drawn, reversed(rows)))
            rest = _shortened(rest)
        yield from filter(None, [_last_drawn(rest)])

    def ending(self, characters: int) -> str:
        """Return the end of the text."""
        text = self.piece(self.count - 1)[-characters:]
        if len(text) < characters:
            text = (self.piece(self.count - 2)[-characters:] + text)[-characters:]
        return text.replace("\r", "\n")

    def last_occurrence(self, text: str) -> tuple[int, int] | None:
        """Return the piece and the offset in it at which the text last starts."""
        for index in reversed(range(self.count)):
            offset = (self.piece(index) + self.piece(index + 1)[: len(text) - 1]).rfind(text)
            if offset >= 0:
                return index, offset
        return None

    def around(self, index: int) -> tuple[str, int]:
        """Return a piece amid the ends of its neighbours, and its offset in that text."""
        before = self.piece(index - 1)[-REACH:]
        text = before + self.piece(index) + self.piece(index + 1)[:REACH]
        return text.replace("\r", "\n"), len(before)

    def last_match(self, pattern: str) -> regex.Match[str] | None:
        """Return the last match of a user's regex, in which ^ and $ match on every line."""
        for index in reversed(range(self.count)):
            text, start = self.around(index)
            if match := last_match(pattern, text, range(start, start + len(self.piece(index)))):
                return match
        return None

    def absent(self, message: str) -> ReadError:
        """Return the error for something that is not in the text, with what is there."""
        last = self.ending(2000).rstrip().rpartition("\n")[2]
        if not last and self.size < 2000:
            return ReadError("no output", "there is nothing in it")
        return ReadError("not found", f"{message}; the last line is {quoted(last)}")

    def _clean(self, data: bytes) -> str:
        text = as_seen(data, self._encoding)
        return text.replace("\r", "\n") if self._lone_cr_ends_lines else text

    def _boundary(self, index: int) -> int:
        """Return where a piece starts: not within a character or an escape code, if possible."""
        start = index * PIECE
        if not 0 < start < self.size:
            return min(start, self.size)
        data = self._read(start, PIECE // 64)
        for separator in (character.encode(self._encoding) for character in "\n "):
            offset = data.find(separator)
            if offset >= 0 and offset % len(separator) == 0:
                return start + offset + len(separator)
        return start

    def _read(self, start: int, size: int) -> bytes:
        if not size:
            return b""
        descriptor = os.open(self.path, os.O_RDONLY)
        try:
            return os.pread(descriptor, size, start)
        finally:
            os.close(descriptor)


def line_at(text: str, position: int, reach: int = 1000) -> str:
    """Return the line that holds a position, or as much of it as lies within reach."""
    before = text[max(position - reach, 0) : position].rpartition("\n")[2]
    return before + text[position : position + reach].partition("\n")[0]


def _last_drawn(row: str) -> str:
    """Return what a line says in the end, or "" if it is blank."""
    if "\r" in row:
        row = row[row.rfind("\r", 0, len(row.rstrip())) + 1 :].partition("\r")[0]
    return "" if row.isspace() else row.partition("\0")[0]


def _shortened(row: str) -> str:
    """Return part of an unfinished line in bounded space, with the same first fields."""
    if len(row) <= PIECE:
        return row
    last = len(row.rstrip())
    redraw = row.rfind("\r", 0, last)
    drawn, blanks = row[redraw + 1 : last], row[last:]
    start = "\r" if redraw >= 0 else " " * drawn[:1].isspace()
    drawn = drawn.lstrip()
    end = "\r" if "\r" in blanks else blanks[:1]
    return start + (drawn if len(drawn) <= PIECE else drawn[:PIECE] + _CUT) + end


def last_match(pattern: str, text: str, starts: range) -> regex.Match[str] | None:
    """Return the last match that starts in the range, or give up if the pattern is too slow."""
    compiled = _compiled(pattern)
    seconds = timeout = SEARCH_SECONDS * (1 + len(text) / 500_000)
    deadline = time.thread_time() + seconds
    while time.thread_time() < deadline:
        last = None
        try:
            for match in compiled.finditer(text, timeout=timeout):
                if match.start() >= starts.stop and starts.stop < len(text):
                    return last
                if time.thread_time() > deadline:
                    raise TimeoutError
                if match.start() >= starts.start:
                    last = match
            return last
        except TimeoutError:
            timeout *= 2  # its clock counts every thread, so ours may have time left
        except MemoryError:
            break
    raise ReadError(
        "regex too slow",
        f"the search for {quoted(pattern)} was given up after {seconds:.0f} s; "
        "start it with fixed text, and avoid nested repeats such as (a+)+",
    )


@cache
def _compiled(pattern: str) -> regex.Pattern[str]:
    return regex.compile(pattern, regex.MULTILINE)
