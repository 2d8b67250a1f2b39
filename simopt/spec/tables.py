"""The tables of a spec and their keys. Rules that span several keys are checked elsewhere."""

from typing import Annotated, Literal

from pydantic import Field, PlainValidator, StrictBool, StrictInt, WithJsonSchema

from simopt.spec.command import Step, parse_command
from simopt.spec.fields import (
    Count,
    Duration,
    ExitCodes,
    FilePath,
    Finite,
    InnerPath,
    Label,
    Name,
    Paths,
    Pattern,
    Patterns,
    Real,
    Reals,
    Setting,
    Size,
    Table,
    Text,
    Value,
)

Command = Annotated[
    tuple[Step, ...],
    PlainValidator(parse_command),
    WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}}),
]


class SimulatorTable(Table):
    """How one simulation is run."""

    command: Command
    """An argument list, or one string that may use quotes, &&, <, > and 2>."""
    timeout: Duration | None = None
    """The time for one attempt, all steps together, such as "10m"."""
    templates: dict[InnerPath, FilePath] = Field(default_factory=dict)
    """Files to write with their placeholders filled: { "deck.inp" = "deck.tpl" }."""
    files: Paths = ()
    """Files or folders to copy into each evaluation's folder."""
    links: Paths = ()
    """Files or folders to link into each evaluation's folder."""
    env: dict[Name, Setting] = Field(default_factory=dict)
    """Environment variables to add; their values may hold placeholders."""
    failure_values: Reals = ()
    """Numbers by which the simulator reports a failure, such as 1e20."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of the simulator's output."""
    ok_exit_codes: ExitCodes = (0,)
    """The exit statuses of a normal end."""
    fail_on: Patterns = ()
    """Regular expressions; output that matches one fails the design."""
    retry_on: Patterns = ()
    """Regular expressions; an attempt whose output matches one does not count."""
    retries: Annotated[StrictInt, Field(ge=0, le=1000)] = 0
    """Further attempts after a crash or a timeout."""
    memory_limit: Size | None = None
    """The memory for all processes of one simulation, such as "4GB"."""
    protocol: Literal["dakota"] | None = None
    """Call the command as Dakota calls an analysis driver."""


class VariableTable(Table):
    """A quantity that the search may change."""

    name: Name
    """Its name in placeholders, expressions and results."""
    lower: Real | None = None
    """The least value. It may be left out if there is a start."""
    upper: Real | None = None
    """The greatest value. It may be left out if there is a start."""
    start: Value | None = None
    """The value in the first design."""
    unit: Label = ""
    """Shown in results."""
    type: Literal["real", "integer"] = "real"
    """Whether only whole numbers are allowed."""
    step: Finite | None = None
    """The spacing of the allowed values, counted from lower."""
    scale: Literal["linear", "log"] = "linear"
    """With "log", each decade of the range gets the same attention."""
    choices: Annotated[tuple[Value, ...], Field(min_length=1, max_length=10_000)] | None = None
    """The allowed values, in place of bounds: numbers (ordered) or strings (unordered)."""


class OutputTable(Table):
    """A value that is recorded, and that expressions may use."""

    name: Name
    """Its name in expressions and results."""
    unit: Label = ""
    """Shown in results; also the only letters that may touch the number in the output."""
    file: InnerPath | None = None
    """The file to read, in the evaluation's folder, in place of stdout."""
    column: Count | None = None
    """The field to read, from 1."""
    line: StrictInt | None = None
    """The non-blank line to read: from 1, negative from the end, or counted below `after`."""
    after: Text | None = None
    """Read the field that follows the last occurrence of this text."""
    regex: Pattern | None = None
    """Read the first group of the last match."""
    json_path: Text | None = Field(default=None, alias="json")  # BaseModel has a `json` method
    """Read this member of a JSON document, such as "a.b[0]"."""
    csv: Text | None = None
    """Read the column of a CSV table that has this header."""
    reduce: Literal["last", "min", "max", "mean"] = "last"
    """How a column's rows become one value: with csv, or with after, line and column."""
    expression: Text | None = None
    """Arithmetic on variables and other outputs."""

    @property
    def source(self) -> str | None:
        """The key that says how the value is found, if there is one."""
        return next(iter(self.sources), None)

    @property
    def sources(self) -> list[str]:
        given = {
            "after": self.after,
            "column": None if self.after else self.column,
            "regex": self.regex,
            "json": self.json_path,
            "csv": self.csv,
            "expression": self.expression,
        }
        return [key for key, value in given.items() if value is not None]


class ObjectiveTable(OutputTable):
    """A value to minimise or maximise."""

    goal: Literal["minimize", "maximize"] = "minimize"
    """Which way is better."""


class ConstraintTable(OutputTable):
    """A value to keep within limits. Without a source: the objective or output of this name."""

    min: Finite | None = None
    """The least value allowed."""
    max: Finite | None = None
    """The greatest value allowed; 0 if neither limit is given."""


class RunTable(Table):
    """The budget, and how it is spent."""

    workers: Annotated[StrictInt, Field(ge=1, le=100_000)] | None = None
    """Simulations at a time; by default the CPUs available, or a cluster's slots."""
    max_evaluations: Count | None = None
    """Designs to evaluate in all; with neither limit, 200 for each variable."""
    max_time: Duration | None = None
    """The time that one `simopt run` may take, such as "8h"."""
    seed: Annotated[StrictInt, Field(ge=0, lt=2**63)] = 0
    """The seed of the search's random numbers."""
    start_points: FilePath | None = None
    """A CSV file of designs to evaluate first, with a column for each variable."""
    keep: Literal["all", "none"] | None = None
    """Which evaluation folders stay; by default the front's and a few failures'."""
    insist: StrictBool = False
    """Go on searching although no simulation's output could be read so far."""
