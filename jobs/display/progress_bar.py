"""The live line that a terminal shows for the current stage."""

import time
from typing import Self

from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from .log import Log, Stage, shown
from .text import printable

BAR_WIDTH = 20
PAUSE = 1.0  # seconds off the screen, in which `head` can print its lines


class Bar(Log):
    """Notices scroll above the bar, which redraws itself on a timer and leaves no trace."""

    def __init__(self) -> None:
        super().__init__()
        self._hidden_until = 0.0
        self._console = Console(stderr=True)
        self._live = Live(
            console=self._console,
            get_renderable=self._draw,
            transient=True,
            refresh_per_second=5,
            redirect_stdout=False,  # results go there, and must not pass through the console
        )

    def __enter__(self) -> Self:
        self._live.start()
        # A killed job could not show the cursor again, so it is never left hidden.
        self._console.show_cursor()
        return self

    def __exit__(self, *_: object) -> None:
        self.current = None
        self._live.stop()

    def make_way(self) -> None:
        self._hidden_until = time.monotonic() + PAUSE
        self._live.refresh()

    def write(self, text: str) -> None:
        self._console.print(Text(shown(text)), soft_wrap=True)

    def begin(self, stage: Stage) -> None:
        pass

    def update(self, stage: Stage) -> None:
        pass

    def _draw(self) -> RenderableType:
        stage = self.current
        if stage is None or time.monotonic() < self._hidden_until:
            return Text()
        name, pace = Text(printable(stage.name)), Text(stage.pace(time.monotonic()))
        room = self._console.width - BAR_WIDTH - len(pace) - 4  # two gaps, and an echoed ^C
        name.truncate(max(room, 10), overflow="ellipsis")
        line = Table.grid(padding=(0, 1))
        line.add_row(name, ProgressBar(stage.total or None, stage.done, BAR_WIDTH), pace)
        return line
