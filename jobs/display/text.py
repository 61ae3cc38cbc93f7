"""Numbers and users' text, as a terminal or a plot shows them."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context

DIGITS = 6
DOWN, NEAREST, UP = ROUND_FLOOR, ROUND_HALF_EVEN, ROUND_CEILING


def printable(text: str) -> str:
    """The text, with each control or invisible character spelt out as Python would."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def number(value: float, rounding: str = NEAREST, digits: int = DIGITS) -> str:
    """A short form. A lower bound is rounded DOWN and an upper one UP, so both still hold."""
    if not math.isfinite(value):
        return str(float(value))
    # The digits never pass through a float again, whose own rounding could undo ours.
    context = Context(prec=digits, rounding=rounding)
    short = context.create_decimal_from_float(value).normalize(context)
    return f"{short:f}" if -4 <= short.adjusted() < max(digits, DIGITS) else f"{short:e}"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def duration(seconds: float) -> str:
    if seconds < 9.95:
        return f"{seconds:.1f} s"
    minutes, whole_seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min {whole_seconds} s" if minutes else f"{whole_seconds} s"
