"""The spec's text for a parameter file, and an account of what was left out."""

import textwrap
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from simopt.spec.document import toml_value
from simopt.spec.nomad.executable import read_command
from simopt.spec.nomad.parameters import Parameters, number
from simopt.spec.nomad.variables import read_variables
from simopt.spec.validate import MAX_TABLES
from simopt.text import printable

START_POINTS = "start_points.csv"

_ROLES = {
    "OBJ": "objectives",
    **dict.fromkeys(("PB", "CSTR", "F", "PEB", "EB", "EQPB"), "constraints"),
    **dict.fromkeys(("NOTHING", "EXTRA_O", "-", "BBO_UNDEFINED"), "outputs"),
    **dict.fromkeys(("CNT_EVAL", "STAT_AVG", "STAT_SUM"), "outputs"),
}
_CAVEATS = {
    "EB": "EB outputs became ordinary constraints: the search may pass through designs that "
    "violate them, but none of those reaches the front.",
    "EQPB": "EQPB outputs became constraints with min = max = 0; widen these by a tolerance.",
    "CNT_EVAL": "CNT_EVAL is only recorded: every evaluation counts towards the budget.",
}
_PREFIXES = {"objectives": "f", "constraints": "g", "outputs": "extra"}
_RUN_KEYS = {  # the first that is present counts
    "max_evaluations": ("MULTI_OVERALL_BB_EVAL", "MAX_BB_EVAL"),
    "max_time": ("MAX_TIME",),
    "seed": ("SEED",),
    "workers": ("NB_THREADS_PARALLEL_EVAL", "NB_THREADS_OPENMP"),
}
_CHANGE_THE_INPUT = ("BB_INPUT_INCLUDE_SEED", "BB_INPUT_INCLUDE_TAG")
_OWN_FOLDER = """\
# Each simulation runs in a new folder. List here what the blackbox opens by a relative name:
# files = ["data.txt"]
# timeout = "10m"
"""


class Conversion(NamedTuple):
    spec: str
    beside: dict[str, str]  # other files that the spec needs, by name
    notes: list[str]


def convert(path: Path, folder: Path) -> Conversion:
    """Convert a parameter file for a spec in `folder`, or raise SpecError with all faults."""
    parameters = Parameters(path)
    n = _dimension(parameters)
    variables, points = read_variables(parameters, n) if n else ([], [])
    simulator: dict[str, Any] = {}
    if entry := parameters.take_one("BB_EXE", required=True):
        with parameters.reading(entry):
            simulator["command"] = read_command(parameters, entry, folder.resolve())
    simulator["failure_values"] = [1e20]
    outputs = _outputs(parameters)
    run = _run(parameters) | ({"start_points": START_POINTS} if points else {})
    parameters.raise_if_any()

    notes = [printable(note) for note in parameters.notes + _left_out(parameters)]
    about = [printable(f"Converted from the NOMAD parameter file {path.name}."), *notes]
    blocks = [
        "".join(f"# {line}\n" for note in about for line in textwrap.wrap(note, 98)),
        _table("[simulator]", simulator) + _OWN_FOLDER,
        *(_table("[[variables]]", variable) for variable in variables),
        *(_table(f"[[{role}]]", table) for role, table in outputs),
        _table("[run]", run),
    ]
    rows = [[variable["name"] for variable in variables], *points]
    sheet = "".join(",".join(map(str, row)) + "\n" for row in rows)
    return Conversion("\n".join(blocks), {START_POINTS: sheet} if points else {}, notes)


def _table(header: str, table: dict[str, Any]) -> str:
    return f"{header}\n" + "".join(f"{key} = {toml_value(v)}\n" for key, v in table.items())


def _dimension(parameters: Parameters) -> int:
    entry = parameters.take_one("DIMENSION", required=True)
    if entry is None:
        return 0
    if entry.text.isdecimal() and 0 < float(entry.text) <= MAX_TABLES:
        return int(entry.text)
    parameters.fault(entry, f"must be a whole number from 1 to {MAX_TABLES}")
    return 0


def _outputs(parameters: Parameters) -> list[tuple[str, dict[str, Any]]]:
    entry = parameters.take_one("BB_OUTPUT_TYPE")
    words = entry.words if entry else ["OBJ"]
    kinds = [kind for word in words if word not in "()" for kind in word.upper().split()]
    for kind in sorted(set(kinds) - set(_ROLES)):
        parameters.fault(entry, f'"{kind}" is none of {", ".join(_ROLES)}')
    if "OBJ" not in kinds:
        parameters.fault(entry, "has no OBJ; mark the value to minimise")
    parameters.notes += [caveat for kind, caveat in _CAVEATS.items() if kind in kinds]
    tables, counts = [], Counter[str]()
    for column, kind in enumerate(kinds, 1):
        role = _ROLES.get(kind, "outputs")
        counts[role] += 1
        table = {"name": f"{_PREFIXES[role]}{counts[role]}", "line": 1, "column": column}
        limits = {"min": 0, "max": 0} if kind == "EQPB" else {"max": 0}
        tables.append((role, table | limits if role == "constraints" else table))
    return sorted(tables, key=lambda pair: list(_PREFIXES).index(pair[0]))


def _run(parameters: Parameters) -> dict[str, Any]:
    run: dict[str, Any] = {}
    for key, theirs in _RUN_KEYS.items():
        for entry in filter(None, map(parameters.take_one, theirs)):
            with parameters.reading(entry):
                word = " ".join(entry.words)
                value = None if word.upper() in ("DIFF", "NONE") else number(word)
                if key in run or value is None or value < (0 if key == "seed" else 1):
                    parameters.left.append(entry)
                else:
                    run[key] = int(value)
    return run


def _left_out(parameters: Parameters) -> list[str]:
    entries = sorted(parameters.left)
    notes = [
        f"{entry.key} {entry.text} changes how the blackbox is called and was not converted; "
        "write its input file with a template."
        for entry in entries
        if entry.key in _CHANGE_THE_INPUT and entry.is_true
    ]
    keys = ", ".join(dict.fromkeys(entry.key[:60] for entry in entries))
    return [*notes, f"Left out: {keys}."] if keys else notes
