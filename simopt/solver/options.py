"""The `[solver]` table: a preset, and single choices that override it."""

from dataclasses import dataclass
from typing import Literal

Preset = Literal["async-boostdms", "parallel-boostdms", "boostdms", "dms"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """None leaves a choice to the preset."""

    preset: Preset = "async-boostdms"
    reproducible: bool = False
