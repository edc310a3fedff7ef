"""JMA's criteria for a region's areas, and its river cells there and upstream."""

import warnings
from collections import defaultdict
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ...geodata.criteria.read import AllCriteria, read_criteria
from ...geodata.errors import InputError
from ...geodata.rivers.reading import read_river_cells
from ...geodata.services import jma_criteria
from ...geodata.services.jma_criteria import RIVERS, TABLES, slug_of
from ...geodata.services.web import ServiceError, Web, changed
from ...geodata.services.zips import cause_of
from .sources import Sources, fetch_each, some

CREDIT = "Criteria and river cells"


class Link(NamedTuple):
    slug: str
    kind: str
    url: str


class Tables:
    """Each table is fetched once, into `folder`. One that fails is left out, and noted."""

    def __init__(self, web: Web, folder: Path, sources: Sources) -> None:
        self._web, self._folder, self._sources = web, folder, sources
        self._links: dict[str, list[Link]] = {}
        self._unlisted: dict[str, ServiceError] = {}  # the offices whose page failed
        self._files: dict[Link, Path] = {}
        self._failed: dict[Link, ServiceError] = {}
        self._rivers: dict[Link, Path | None] = {}

    def criteria(self, areas: pd.DataFrame, known: set[str]) -> AllCriteria:
        links = self._fetch(set(areas["prefecture_code"]), TABLES)
        try:
            criteria = read_criteria(self._paths(links), areas, known)
        except InputError:  # reading them singly finds out which it was
            known = known.union(*(self._vet(link, areas, known) for link in links))
            criteria = read_criteria(self._paths(links), areas, known)
        self._note_gaps(links)
        if self._unlisted:
            self._sources.lack(
                f"JMA's list of criteria for {some(self._unlisted)}",
                "Any temporary criteria, which are lower, are missing",
                self._unlisted[min(self._unlisted)],
            )
        if len(criteria.rain):
            self._sources.used.add(CREDIT)
        if amended := {link.slug for link in links if _count(links, link) > 1}:
            self._sources.remarks.append(
                f"JMA has temporary or divided criteria for {some(amended)}. All are used."
            )
        bare = areas["name"][~areas["code"].isin(criteria.rain.area_codes)]
        if len(bare) and not self._failed:
            self._sources.remarks.append(
                f"JMA's tables have no criteria for {some(list(bare))}, which are not assessed."
            )
        return criteria

    def rivers(self, offices: set[str]) -> list[Path]:
        links = self._fetch(offices, [RIVERS])
        for link in (link for link in links if link not in self._rivers):
            self._rivers[link] = path = self._files.get(link)
            cause = self._failed.get(link)
            try:
                if path:
                    read_river_cells([path])
                    self._sources.used.add(CREDIT)
                    continue
            except InputError as error:
                self._rivers[link], cause = (
                    None,
                    changed(link.url, cause_of(error, self._files[link])),
                )
            what = f"the river cells of {link.slug}"
            self._sources.lack(what, "There the terrain alone leads the water", cause)
        return [path for link in links if (path := self._rivers[link])]

    def _fetch(self, offices: set[str], kinds: Collection[str]) -> list[Link]:
        slugs = sorted(set(map(slug_of, offices)))
        new = [slug for slug in slugs if slug not in self._links]
        read_page = partial(jma_criteria.page_links, self._web)
        pages, unlisted = fetch_each(self._web, "Lists of criteria", read_page, new)
        self._unlisted |= unlisted
        for slug in new:
            listed = jma_criteria.addresses(slug, pages.get(slug, {}))
            self._links[slug] = [Link(slug, kind, url) for kind in listed for url in listed[kind]]
        links = [link for slug in slugs for link in self._links[slug] if link.kind in kinds]
        due = [link for link in links if link not in self._files and link not in self._failed]
        files, failed = fetch_each(self._web, "Criteria", self._save, due)
        self._files |= files
        self._failed |= failed
        return links

    def _save(self, link: Link) -> Path:
        name = f"{link.kind}_{link.slug}_{self._links[link.slug].index(link)}.csv"
        return jma_criteria.save_table(self._web, link.url, self._folder / name)

    def _paths(self, links: list[Link]) -> list[Path]:
        return [self._files[link] for link in links if link not in self._failed]

    def _vet(self, link: Link, areas: pd.DataFrame, known: set[str]) -> set[str]:
        """The table's area codes. One that JMA has since retired must not cost all the others."""
        if link in self._failed:
            return set()
        path = self._files[link]
        try:
            with warnings.catch_warnings(action="ignore"):
                codes = jma_criteria.area_codes(path)
                read_criteria([path], areas, known | codes)
        except InputError as error:
            self._failed[link] = changed(link.url, cause_of(error, path))
            return set()
        return codes

    def _note_gaps(self, links: list[Link]) -> None:
        """One note for all the offices that lack the same tables."""
        kinds: dict[str, dict[str, ServiceError]] = defaultdict(dict)
        for link in filter(self._failed.__contains__, links):
            kinds[link.slug][link.kind] = self._failed[link]
        for lacking in dict.fromkeys(map(tuple, kinds.values())):
            slugs = [slug for slug in kinds if tuple(kinds[slug]) == lacking]
            lost = (
                "all hazards"
                if len(lacking) == len(TABLES)
                else "; ".join(map(TABLES.__getitem__, lacking))
            )
            self._sources.lack(
                f"JMA's criteria {', '.join(lacking)} for {some(slugs)}",
                f"Not assessed there: {lost}",
                kinds[slugs[0]][lacking[0]],
            )


def _count(links: list[Link], like: Link) -> int:
    return sum(link[:2] == like[:2] for link in links)
