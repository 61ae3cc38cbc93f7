"""Lists, sizes and times as messages spell them. A forecast gets round figures."""

import math
from collections.abc import Sequence

_TIME_UNITS = (("second", 1, 90), ("minute", 60, 90), ("hour", 3600, 48), ("day", 86400, math.inf))


def listed(names: Sequence[str], word: str = "or") -> str:
    """Names as a sentence lists them."""
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} {word} {names[-1]}"


def roughly(value: float) -> str:
    """Two digits at most."""
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if value >= 0.995 * size:
            return f"{roughly(value / size)} {word}" if value < 1e18 else f"{value:.0e}"
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:g}"


def rough_size(count: float) -> str:
    count = float(f"{max(count, 0):.2g}")
    power = min(int(math.log10(max(count, 1))) // 3, 4)
    return f"{roughly(count / 1000**power)} {('B', 'kB', 'MB', 'GB', 'TB')[power]}"


def rough_time(seconds: float) -> str:
    unit, length = next((u, n) for u, n, most in _TIME_UNITS if seconds <= n * most)
    amount = max(round(seconds / length), 1)
    amount = amount if amount < 15 else 5 * round(amount / 5)
    return f"1 {unit}" if amount == 1 else f"{roughly(amount)} {unit}s"
