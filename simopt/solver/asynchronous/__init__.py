"""`async-boostdms`: Direct Multisearch without barriers. docs/method.md describes it."""

from simopt.solver.asynchronous.in_order import InOrder
from simopt.solver.asynchronous.solver import AsyncSolver

__all__ = ["AsyncSolver", "InOrder"]
