"""Numbers as people read them. Files keep full precision; tables and the report use these."""

import math

import numpy as np

from simopt.solver.contract import Vector


def digits_for(values: Vector) -> int:
    """Return the significant digits that tell values apart to a hundredth of their range.

    >>> digits_for(np.array([1.0, 9.0])), digits_for(np.array([1000.0, 1000.002]))
    (4, 9)
    """
    values = values[np.isfinite(values)] / 2
    if len(values) == 0 or np.ptp(values) == 0:
        return 6
    return min(15, max(4, 3 + math.ceil(math.log10(np.abs(values).max() / np.ptp(values)))))


def readable(value: float, digits: int = 4) -> str:
    """Write a number to at least so many significant digits.

    >>> [readable(value) for value in (28412345.6, 1234.56, 0.99, 1.5e-7, 0.0, math.nan)]
    ['28,412,346', '1235', '0.9900', '1.500e-07', '0', '–']
    """
    size = abs(value)
    if size == 0 or not math.isfinite(size):
        return "–" if size else "0"
    if not 1e-4 <= size < 1e12:
        return f"{value:.{digits - 1}e}"
    decimals = max(0, digits - 1 - math.floor(math.log10(size)))
    return f"{value:{',' if size >= 1e4 else ''}.{decimals}f}"


def as_typed(limit: float) -> str:
    """Write a limit from the spec in full, with no trailing zeros.

    >>> as_typed(1100.0), as_typed(1.5e7), as_typed(0.99)
    ('1100', '15,000,000', '0.99')
    """
    return f"{limit:{',' if abs(limit) >= 1e4 else ''}.15g}"


def percent(share: float) -> str:
    """Write a share so that neither a few nor nearly all are rounded away.

    >>> [percent(share) for share in (0, 0.0004, 0.034, 0.5, 0.999, 1)]
    ['0 %', '< 0.1 %', '3.4 %', '50 %', '> 99 %', '100 %']
    """
    if 0 < share < 0.001:
        return "< 0.1 %"
    if 0.99 < share < 1:
        return "> 99 %"
    return f"{100 * share:.{1 if 0 < share < 0.0995 else 0}f} %"
