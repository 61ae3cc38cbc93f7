"""The checks that options share. Each takes a user's value and its flag, and returns the value."""

import difflib
import math
import numbers
import re
from collections.abc import Collection
from typing import Any

from .errors import InputError
from .options import Check
from .wording import listed

_LARGEST_COUNT = 2**63 - 1
_SIZE = re.compile(r"(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?))?b?")


def count(value: Any, flag: str) -> int:
    found = _whole(value)
    if found < 1:
        raise InputError(f"{flag} must be a whole number from 1 up, not {value!r}.")
    return found


def count_or_all(value: Any, flag: str) -> int | None:
    """None stands for "all"."""
    if isinstance(value, str) and value.strip().lower() == "all":
        return None
    found = _whole(value)
    if found < 1:
        raise InputError(f"{flag} must be a whole number from 1 up, or 'all', not {value!r}.")
    return found


def switch(value: Any, flag: str) -> bool:
    """Only true or false: the text "false" would otherwise switch the option on."""
    if value not in (True, False):
        raise InputError(f"{flag} must be true or false, not {value!r}.")
    return bool(value)


def size(value: Any, flag: str) -> int:
    """Bytes, from a number of them or from text such as 500MB or 1.5GiB."""
    found = number(value)
    if isinstance(value, str) and (match := _SIZE.fullmatch(value.strip().lower())):
        digits, prefix, binary = match.groups()
        power = "kmgt".index(prefix) + 1 if prefix else 0
        found = float(digits) * (1024 if binary else 1000) ** power
    if not 1 <= found < math.inf:
        raise InputError(f"{flag} must be a size such as 500MB or 4GiB, not {value!r}.")
    return min(int(found), _LARGEST_COUNT)


def not_negative(value: Any, flag: str) -> float:
    if not 0 <= number(value) < math.inf:
        raise InputError(f"{flag} must be a finite number, zero or above, not {value!r}.")
    return number(value)


def positive(value: Any, flag: str) -> float:
    if not 0 < number(value) < math.inf:
        raise InputError(f"{flag} must be a finite number above 0, not {value!r}.")
    return number(value)


def chance(value: Any, flag: str) -> float:
    if not 0 < number(value) < 1:
        raise InputError(f"{flag} must be above 0 and below 1, not {value!r}.")
    return number(value)


def from_zero_to_one(value: Any, flag: str) -> float:
    if not 0 <= number(value) <= 1:
        raise InputError(f"{flag} must be a number from 0 to 1, not {value!r}.")
    return number(value)


def one_of(choices: Collection[str]) -> Check:
    def check(value: Any, flag: str) -> str:
        name = str(value).strip().lower()
        if name in choices:
            return name
        close = difflib.get_close_matches(name, choices, n=1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise InputError(f"{flag} cannot be {value!r}.{hint} Choose from {listed(list(choices))}.")

    return check


def number(value: Any) -> float:
    """NaN for what is no number, so that every range check refuses it."""
    if isinstance(value, bool):
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _whole(value: Any) -> int:
    """Zero for what is no whole number. Kernels count in 64 bits, so larger ones are capped."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return min(int(value), _LARGEST_COUNT)
    found = number(value)
    return min(int(found), _LARGEST_COUNT) if found.is_integer() else 0
