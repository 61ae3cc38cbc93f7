"""The arrays that a thread keeps between calls, so that no call pays for a pass over the nodes."""

from functools import cached_property

from .frontier import Space, new_space
from .lanes import LaneSpace, new_lane_space
from .meeting import End, new_ends


class Workspace:
    """One thread's arrays, each made when it is first needed."""

    def __init__(self, size: int) -> None:
        self.size = size

    @cached_property
    def frontier(self) -> Space:
        return new_space(self.size)

    @cached_property
    def lanes(self) -> LaneSpace:
        return new_lane_space(self.size)

    @cached_property
    def ends(self) -> tuple[End, End, End]:
        return new_ends(self.size)
