"""The scores of all solvers on one set of problems, as plain text."""

from collections.abc import Iterator, Mapping, Sequence

from benchmarks.suite.scoring import Curve, gap, suite_curve

Scores = Mapping[str, Mapping[str, Curve]]
"""By solver, then by problem."""

OURS = "simopt"
_NAME, _CELL = 23, 8


def wins(scores: Scores, budget: int) -> dict[str, bool]:
    """Tell for each problem whether simopt's gap is no larger than that of the best peer."""
    peers = _solvers_at(scores, budget)[1:]
    return {
        name: all(gap(name, ours[budget]) <= gap(name, scores[p][name][budget]) for p in peers)
        for name, ours in scores[OURS].items()
    }


def lines(scores: Scores, budgets: Sequence[int], ms: Mapping[str, float]) -> Iterator[str]:
    """Yield the table. `ms` is simopt's CPU per evaluation, and * marks a loss to a peer."""
    solvers = {budget: _solvers_at(scores, budget) for budget in budgets}
    won = {budget: wins(scores, budget) for budget in budgets}
    gaps = {solver: suite_curve(curves) for solver, curves in scores.items()}

    def cell(solver: str, name: str, budget: int) -> str:
        lost = solver == OURS and not won[budget][name]
        return f"{scores[solver][name][budget]:.4f}{'*' if lost else ''}"

    yield _row("evaluations", [[str(b)] + [""] * (len(solvers[b]) - 1) for b in budgets])
    yield _row("", [*solvers.values(), ["CPU ms"]])
    for name in scores[OURS]:
        cells = [[cell(solver, name, b) for solver in solvers[b]] for b in budgets]
        yield _row(name, [*cells, [f"{ms[name]:.2f}"]])
    yield _row("suite gap", [[_short(gaps[s][b]) for s in solvers[b]] for b in budgets])
    ratios = [[f"{gaps[OURS][b] / gaps[s][b]:.3f}" for s in solvers[b][1:]] for b in budgets]
    yield _row("simopt's gap over it", [["", *group] for group in ratios])
    for budget in (budget for budget in budgets if len(solvers[budget]) > 1):
        count = f"{sum(won[budget].values())} of {len(won[budget])}"
        yield f"At {budget} evaluations, no worse than the best peer on {count} problems."


def _solvers_at(scores: Scores, budget: int) -> list[str]:
    peers = (s for s in scores if s != OURS and all(budget in c for c in scores[s].values()))
    return [OURS, *peers]


def _short(value: float) -> str:
    return f"{value:.4f}" if 1e-3 <= value < 10 else f"{value:.1e}"


def _row(name: str, groups: Sequence[Sequence[str]]) -> str:
    cells = ("".join(cell.ljust(_CELL) for cell in group) for group in groups)
    return "| ".join([name.ljust(_NAME), *cells]).rstrip()
