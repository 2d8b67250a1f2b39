"""front.csv and evaluations.csv: full precision, and no cell that a spreadsheet would run."""

import re
from collections.abc import Iterable, Iterator

from simopt.problem import Problem, Value
from simopt.results.run import Run
from simopt.text import printable

# An apostrophe is itself guarded, so that taking one off always gives the text back.
_NEEDS_GUARD = re.compile(r"\s*[=+\-@']|\t")
_FORMULA_AFTER_SEMICOLON = re.compile(r';(?=[\s"]*[=+\-@])')


def cell(value: Value) -> str:
    """Write a number so that it reads back exactly, and text so that it stays text.

    >>> print(*map(cell, [-0.1, 3, "=1+1", 'a "b", c']))
    -0.1 3 '=1+1 "a ""b"", c"
    """
    if not isinstance(value, str):
        return str(value)
    text = printable(value)
    if _NEEDS_GUARD.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\n\t]', text) else text


def header(problem: Problem) -> str:
    names = [*(variable.name for variable in problem.variables), *problem.output_units]
    return ",".join(map(cell, ["eval_id", "eval_status", *names, "eval_seconds", "eval_reason"]))


def reason_cell(run: Run, row: int) -> str:
    reason = run.reason(row)
    # Where the decimal mark is a comma, a spreadsheet starts a new cell at each semicolon.
    return reason and cell(_FORMULA_AFTER_SEMICOLON.sub(";'", " ".join(printable(reason).split())))


def csv_lines(run: Run, rows: Iterable[int]) -> Iterator[str]:
    yield header(run.problem) + "\n"
    variables = [variable.name for variable in run.problem.variables]
    for row in rows:
        evaluation = run.evaluations[row]
        design, outputs = evaluation.design, evaluation.outputs
        cells = [
            str(evaluation.id),
            run.statuses[row].value,
            *[cell(design[name]) for name in variables],
            *[str(outputs.get(name, "")) for name in run.problem.output_units],
            str(evaluation.seconds),
            reason_cell(run, row),
        ]
        yield ",".join(cells) + "\n"
