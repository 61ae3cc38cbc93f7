"""The settings that tuning may try, given the ones that the user fixed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...engine.measures import KATZ, PPR
from .settings import Setting

# In each, the first value wins ties, and stands where there is nothing to tune on.
DISCOUNTS = (None, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
HUB_WEIGHTS = (None, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8)
DAMPINGS = (0.2, 0.05, 0.35, 0.6, 0.8, 0.95)  # the last fades too slowly for walks with no limit
ALPHA_SHARES = (0.3, 0.03, 0.1, 0.01, 0.6)  # of 1 / growth; the first two alone if PPR is tried too
LENGTHS = {2: (2, 3, 4, 6), 3: (3, 5, 7)}  # by the shortest


@dataclass(frozen=True)
class Grid:
    fixed: dict[str, Any]  # keywords of `recommend`, with one measure's name and α as a number
    shortest: int  # the fewest steps that reach a candidate
    growth: float  # about what one more step multiplies the total weight of walks by

    @property
    def measures(self) -> Sequence[str]:
        """A parameter that belongs to one measure asks for that measure."""
        if "measure" in self.fixed:
            return [self.fixed["measure"]]
        if self.fixed.get("epsilon"):
            return [PPR.name]
        owners = [
            name for name, own in ((PPR.name, "damping"), (KATZ.name, "alpha")) if own in self.fixed
        ]
        return owners or [PPR.name, KATZ.name]

    @property
    def lengths(self) -> Sequence[int | None]:
        """Cheapest first. Local push, which --epsilon asks for, has no limit on length."""
        unlimited = self.fixed.get("epsilon")
        return self._values("max_length", [None] if unlimited else LENGTHS[self.shortest])

    @property
    def discounts(self) -> Sequence[float | None]:
        return self._values("discount", DISCOUNTS)

    def couplings(self, length: int | None, hub_weight: float | None = None) -> list[Setting]:
        """Each measure with each damping or α. They rank alike if walks have only one length."""
        single = length is not None and length <= self.shortest
        shares = ALPHA_SHARES[: 1 if single else 2 if PPR.name in self.measures else None]
        alphas = [float(f"{share / self.growth:.1g}") for share in shares]
        dampings = [None] if single else DAMPINGS if length else DAMPINGS[:-1]
        settings = [Setting(PPR.name, damping=each) for each in self._values("damping", dampings)]
        settings += [Setting(KATZ.name, alpha=each) for each in self._values("alpha", alphas)]
        shared: dict[str, Any] = {
            "max_length": length,
            "hub_weight": self.fixed.get("hub_weight", hub_weight),
            "epsilon": self.fixed.get("epsilon"),
        }
        return [replace(each, **shared) for each in settings if each.measure in self.measures]

    def hub_weights(self, setting: Setting) -> list[Setting]:
        return [
            replace(setting, hub_weight=each) for each in self._values("hub_weight", HUB_WEIGHTS)
        ]

    def _values(self, name: str, free: Sequence[Any]) -> Sequence[Any]:
        return [self.fixed[name]] if name in self.fixed else free
