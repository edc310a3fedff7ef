"""The Region that users hold: its contents, and its criteria as the rules use them."""

from dataclasses import dataclass, field

from .contents import Contents
from .placing.place import default_edition, place
from .placing.placed import PlacedCriteria
from .summary import as_html


@dataclass(frozen=True, eq=False, repr=False)
class Region(Contents):
    """Warning areas, the cells that they hold or that drain into them, rivers and criteria.

    Get one from `amadoi.open_region`. `name` and `areas` are public; the rest is internal.
    """

    _placed: dict[int, PlacedCriteria] = field(default_factory=dict, init=False)

    def placed(self, edition: int) -> PlacedCriteria:
        """The criteria of one edition, at each cell and reach."""
        if edition not in self._placed:
            self._placed[edition] = place(self, edition)
        return self._placed[edition]

    def _repr_html_(self) -> str:
        edition = default_edition(self)
        return as_html(self, edition, self.placed(edition))

    def __repr__(self) -> str:
        reaches = "no rivers" if self.network is None else f"{len(self.network):,} reaches"
        return (
            f"<Region {self.name}: {len(self.areas):,} areas, {len(self.cells):,} cells, {reaches}>"
        )
