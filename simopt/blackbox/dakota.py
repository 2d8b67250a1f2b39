"""The two files through which Dakota talks to an analysis driver."""

from collections.abc import Collection, Sequence

from simopt.blackbox.listing import Listing
from simopt.numerals import ReadError, looks_numeric, quoted
from simopt.outcome import Design


def parameters(
    design: Design, continuous: Collection[str], functions: Sequence[str], eval_id: int
) -> str:
    """Return a parameters file that asks for each function's value and no derivatives."""
    derivatives = [(i, name) for i, name in enumerate(design, 1) if name in continuous]
    rows = [
        (len(design), "variables"),
        *((_written(value), name) for name, value in design.items()),
        (len(functions), "functions"),
        *((1, f"ASV_{i}:{name}") for i, name in enumerate(functions, 1)),
        (len(derivatives), "derivative_variables"),
        *((index, f"DVV_{i}:{name}") for i, (index, name) in enumerate(derivatives, 1)),
        (0, "analysis_components"),
        (eval_id, "eval_id"),
        (0, "metadata"),
    ]
    return "".join(f"{value:>22} {'_'.join(tag.split())}\n" for value, tag in rows)


def reports_failure(results: Listing) -> bool:
    return next(results.lines(), "").lstrip().lower().startswith("fail")


def results(listing: Listing, functions: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Return each function's text and its line. Labels count only if they name all functions."""
    values: list[tuple[str, str]] = []
    labels: dict[str, int] = {}
    for line in listing.lines():
        may_be_label = bool(values) and len(values) - 1 not in labels.values()
        head, bracket, _ = line.partition("[")  # derivatives, which were not asked for
        for word in line.split() if head[-1:].strip() else head.split():
            if may_be_label and (word in functions or not looks_numeric(word)):
                labels[word], may_be_label = len(values) - 1, False
            else:
                values.append((word, line))
                may_be_label = True
        if (bracket and not head[-1:].strip()) or len(values) > len(functions) + 10:
            break
    if len(values) != len(functions):
        found = quoted(" ".join(word for word, _ in values))
        raise ReadError(
            "wrong number of values",
            f"expected {len(functions)} values but found {len(values)}: {found}",
        )
    if labels.keys() == set(functions):
        return {name: values[labels[name]] for name in functions}
    return dict(zip(functions, values, strict=True))


def _written(value: int | float | str) -> int | str:
    if not isinstance(value, float):
        return value
    usual = f"{value:.15e}"
    return usual if float(usual) == value else f"{value:.16e}"
