"""The `simopt` command. Each subcommand imports what it needs itself, so that --help is quick."""

import io
import os
import sys
from contextlib import suppress

from simopt.errors import RunError, SpecError


def main() -> None:
    from simopt.cli.app import app

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a batch job's locale may be ASCII
    try:
        app(prog_name="simopt")
    except (SpecError, RunError) as error:
        from simopt.text import printable

        with suppress(OSError):
            print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, SpecError) else 1)
    finally:
        _drop_unwritable_output()


def _drop_unwritable_output() -> None:
    """Python would otherwise change the exit status when its last flush meets a closed pipe."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
