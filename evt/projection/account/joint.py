"""What the search asks of the lines together, whichever engine answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from evt.core.arrays import FloatArray
from evt.projection.engines.engine import Cover, Engine, Priced, Year
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.treaties import Programme


@dataclass(frozen=True, eq=False)
class LineModels:
    """A line's fitted `model`, and the `others` under which it is measured too.

    Those are its adverse parameter sets, its stress models, and last the average of the sets that its data allow.
    """

    engine: Engine
    model: ClaimsModel
    others: tuple[ClaimsModel, ...]


class JointYear(Protocol):
    """The account's year under one programme for each line, and the `covers` over them all."""

    @property
    def covers(self) -> tuple[Cover, ...]: ...

    @property
    def cost(self) -> Year: ...

    @property
    def sd(self) -> float: ...

    def under(self, others: dict[int, int], share: float = 1.0) -> Year:
        """The cost with each of these lines moved this share of the way from its average model to one of its others."""

    def chances_under(self, line: int, models: int, costs: FloatArray) -> FloatArray:
        """A row for each of the line's first so many other models: the chance that the year passes each cost."""

    def line_costs(self, chance: float) -> tuple[FloatArray, FloatArray]:
        """Each line's expected cost in the year that is exceeded with this chance, and in any year.

        Both are after its share of what the covers of the account pay and cost.
        """


class Joint(Protocol):
    simulated: bool

    def prepare(self, line: int, priced: Sequence[Priced]) -> None:
        """Make these programmes of a line ready, in one pass."""

    def year(self, lines: Sequence[Priced], account: Programme, engine: Engine) -> JointYear:
        """The year of prepared programmes. `engine` prices the `account`'s treaties, which are in money."""
