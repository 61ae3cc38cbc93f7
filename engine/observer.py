"""How the engine reports what it is doing, without printing anything itself."""

from collections.abc import Callable

PERCENT = 100
"""The total of a stage that counts nothing but its own progress."""


class Observer:
    """Receives a job's events, and ignores them. The command line overrides each method."""

    def notice(self, text: str) -> None:
        """Something the user should know: what was dropped, derived or chosen."""

    def assumed(self, text: str) -> None:
        """A notice that an input was ambiguous, and of how it was taken."""
        self.notice(text)

    def caution(self, text: str) -> None:
        """A notice that the user may want to stop the job for."""
        self.notice(text)

    def stage(self, name: str, total: int | None = None, done: int = 0) -> None:
        """A new stage begins, and ends the one before. `total` is its size, where known."""

    def advance(self, amount: int) -> None:
        """The current stage has done `amount` more of its total."""


SILENT = Observer()


def progress_of(observer: Observer, stage: str) -> Callable[[float], None]:
    """Begin a stage, and return what is to be told the fraction of it that is done."""
    observer.stage(stage, PERCENT)
    ticks = 0

    def progress(fraction: float) -> None:
        nonlocal ticks
        observer.advance(int(fraction * PERCENT) - ticks)
        ticks = int(fraction * PERCENT)

    return progress
