"""Finding the reaches that a river criterion means, by number, name and cell."""

import re
from collections.abc import Collection
from functools import cached_property

import numpy as np
import pandas as pd

from ....kernels.arrays import Array, Ints
from ... import mesh
from ...names import plain_name
from ...rivers.network import Network
from ..contents import Contents

_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_AROUND = np.add.outer(np.array([-1, 0, 1]) * mesh.COLUMNS, [-1, 0, 1]).ravel()


def river_key(name: str) -> str:
    """A name as it is compared. JMA's tables write 堀川 as 堀川流域."""
    return plain_name(name).removesuffix("流域")


def _bare(key: str) -> str:
    return _BRACKETS.sub("", key)


class RiverSearch:
    """A region's network, indexed by river."""

    def __init__(self, region: Contents, network: Network) -> None:
        self._region, self._network = region, network

    def in_cells(self, item: Ints, number: Ints, name: Ints, names: Array) -> Ints:
        """The reach of each river in the region's cell `item`, or -1. `name` is in `names`."""
        network = self._network
        numbers = pd.Index(pd.unique(network.river))
        known = numbers.get_indexer(pd.Index(network.river)) * len(self._region.cells)
        asked = numbers.get_indexer(pd.Index(number))
        asked = np.where((number < 0) | (item < 0), -1, asked * len(self._region.cells) + item)
        reach = pd.Index(known + network.cell).get_indexer(pd.Index(asked))
        if len(left := np.flatnonzero((reach < 0) & (item >= 0))):
            reach[left] = self._by_name(item[left], number[left], name[left], names)
        return np.asarray(reach)

    def in_area(self, zone: int, river: str, others: Collection[str]) -> Ints:
        """A river's reaches in an area or, if it has none there, in the cells beside the area.

        `river` is a number or a `river_key`. `others` are all those that the area's tables name.
        """
        network, region = self._network, self._region
        cells = region.cells[region.zones.item[region.zones.members(zone)]]
        for reaches in self._readings(river, others):
            at = region.cells[network.cell[reaches]]
            if (inside := mesh.find(cells, at) >= 0).any():
                return np.asarray(reaches[inside])
            if (beside := (mesh.find(cells, at[:, None] + _AROUND) >= 0).any(axis=1)).any():
                return np.asarray(reaches[beside])
        return np.empty(0, np.intp)

    def _readings(self, river: str, others: Collection[str]) -> list[Ints]:
        """The reaches that a name may mean, from its most exact reading to its loosest."""
        if river.isdecimal():
            return [np.flatnonzero(self._network.river == int(river))]
        reaches = self._named(_bare(river))
        if river == _bare(river):
            return [reaches]
        namesakes = [other for other in others if other != river and _bare(other) == _bare(river)]
        taken = [self._meant(other, reaches) for other in namesakes]
        free = np.setdiff1d(reaches, np.concatenate([reaches[:0], *taken]))
        return [self._meant(river, reaches), free, reaches]

    def _meant(self, river: str, reaches: Ints) -> Ints:
        """Those of the reaches that bear the whole name, or lie in the system in its brackets."""
        position, keys = self._names
        meant = keys[position[reaches]] == river
        for note in _BRACKETS.findall(river):
            if note.endswith("水系"):
                trunk = self._named(note.removesuffix("水系"))
                meant |= np.isin(self._system(reaches), self._system(trunk))
        return np.asarray(reaches[meant])

    def _by_name(self, item: Ints, number: Ints, name: Ints, names: Array) -> Ints:
        """In each cell the largest reach of that name, or else one that may stand for it."""
        network = self._network
        position, keys = self._names
        bare, distinct = pd.factorize(
            np.array([*map(_bare, (*keys, *map(river_key, names))), ""], object)
        )
        of_reach, asked = bare[position], bare[len(keys) :][name]
        unnamed = of_reach == bare[-1]
        cell, item = network.cell.astype(np.int64), item.astype(np.int64)

        def largest(offered: Ints, wanted: Ints) -> Ints:
            order = np.flatnonzero(offered >= 0)
            order = order[np.lexsort((-network.catchment_km2[order], offered[order]))]
            return np.asarray(np.append(order, -1)[mesh.find(offered[order], wanted)])

        reach = largest(
            np.where(unnamed, -1, cell * len(distinct) + of_reach), item * len(distinct) + asked
        )
        for rows, eligible in (
            ((number < 0) & (name >= 0), network.is_river & unnamed),
            ((number < 0) & (name < 0), network.is_river),
            ((number >= 10**7) & (number % 1000 == 0), ~network.is_river),  # JMA's "no river"
        ):
            if (rows := rows & (reach < 0)).any():
                reach[rows] = largest(np.where(eligible, cell, -1), item[rows])
        return reach

    def _named(self, bare: str) -> Ints:
        return self._by_bare_name.get(bare, np.empty(0, np.intp))

    def _system(self, reaches: Ints) -> Ints:
        return np.searchsorted(self._network.systems, reaches, side="right")

    @cached_property
    def _names(self) -> tuple[Ints, Array]:
        """The distinct names, the empty one first, and each reach's position among them."""
        named = np.flatnonzero(self._network.river_name != "")
        found, names = pd.factorize(self._network.river_name[named].astype(object))
        position = np.zeros(len(self._network), np.intp)
        position[named] = found + 1
        return position, np.array(["", *map(river_key, names)], object)

    @cached_property
    def _by_bare_name(self) -> dict[str, Ints]:
        position, keys = self._names
        named = np.flatnonzero(position)
        bare, distinct = pd.factorize(np.array([*map(_bare, keys)], object))
        of_named = bare[position[named]]
        ends = np.cumsum(np.bincount(of_named, minlength=len(distinct)))[:-1]
        groups = np.split(named[np.argsort(of_named, kind="stable")], ends)
        return dict(zip(distinct, groups, strict=True))
