"""Find the Pareto front of a slow, unreliable simulator."""

from importlib import import_module
from typing import TYPE_CHECKING

from simopt.errors import RunError, SpecError

__version__ = "0.1.0"
__all__ = ["Result", "RunError", "SpecError", "load", "minimize", "run"]

if TYPE_CHECKING:
    from simopt.cli.attend import run
    from simopt.results import Result, load
    from simopt.study.function import minimize
else:
    # Imported on first use, so that `simopt --help` does not wait for numpy.
    _HOMES = {
        "run": "cli.attend",
        "Result": "results",
        "load": "results",
        "minimize": "study.function",
    }

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'simopt' has no attribute {name!r}")
        return getattr(import_module(f"simopt.{_HOMES[name]}"), name)

    def __dir__():
        return [*__all__, "__version__"]
