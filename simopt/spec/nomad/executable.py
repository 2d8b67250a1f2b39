"""NOMAD's BB_EXE as a command that works from an evaluation's own folder."""

import os
import re
import shlex
from pathlib import Path

from simopt.spec.nomad.parameters import Entry, Parameters

_VARIABLE = re.compile(r"\$\$\{?(\w+)\}?|\$\{(\w+)\}|\$([A-Z_][A-Z0-9_]*)(?=/)")
_FOR_A_SHELL = re.compile(r"[$|&;<>*`]|^~")


def read_command(parameters: Parameters, entry: Entry, folder: Path) -> list[str]:
    """Return the argument list for a spec in `folder`."""
    words = [_expanded(word, parameters) for word in re.sub(r"[\"']", " ", entry.text).split()]
    if not words:
        raise ValueError("is empty; name the blackbox")
    literals = [word[1:] for word in words if word.startswith("$")]
    paths = [_local_path(word, i == 0, parameters, folder) for i, word in enumerate(words)]
    pairs = [(path, word.removeprefix("$")) for path, word in zip(paths, words, strict=True)]
    redirection = parameters.take_one("BB_REDIRECTION")
    own_file = redirection is not None and not redirection.is_true
    if own_file or any(map(_FOR_A_SHELL.search, literals)) or re.match(r"\$\w+=", words[0]):
        script = " ".join(_for_shell(path, word) for path, word in pairs)
        script += ' "$2" >&2 && cat "$2.output"' if own_file else ' "$2"'
        return ["sh", "-c", script, "sh", "{{spec_dir}}", "{{input}}"]
    command = ["{{spec_dir}}/" + path if path else word for path, word in pairs]
    if paths[0]:
        command[0] = paths[0] if paths[0].startswith("../") else f"./{paths[0]}"
    return [*command, "{{input}}"]


def _for_shell(path: str | None, word: str) -> str:
    return f'"$1"/{shlex.quote(path)}' if path else word


def _expanded(word: str, parameters: Parameters) -> str:
    """Fill in a leading environment variable; one that is not set is left to a shell."""
    match = _VARIABLE.match(word)
    if not match:
        return word
    name, rest = match[match.lastindex or 0], word[match.end() :]
    if os.environ.get(name, "").startswith("/") and not re.search(r"[\s'\"()]", os.environ[name]):
        parameters.notes.append(f"${name} in BB_EXE was replaced by its present value.")
        return os.environ[name] + rest
    parameters.notes.append(f"BB_EXE uses ${name}, which must be set when you run.")
    return f'$"${{{name}:?}}"{rest}'


def _local_path(word: str, is_program: bool, parameters: Parameters, folder: Path) -> str | None:
    """Return the path from the spec's folder, if the word names a file beside NOMAD's."""
    name = word.removeprefix("$").replace("\\", "/")
    target = parameters.folder / name
    if not name or name.startswith("/"):
        return None
    exists = os.path.exists(target)  # noqa: PTH110 - never raises
    if word.startswith("$"):
        # NOMAD passes such a word on as it is, but is usually started in the file's folder.
        if not exists or (is_program and "/" not in name) or not re.search(r"[./]", name):
            return None
    elif not exists:
        parameters.notes.append(f"BB_EXE names {target}, which does not exist.")
    return os.path.relpath(target, folder)
