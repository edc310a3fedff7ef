"""JMA's tables of criteria by cell (発表基準一覧表): seven for each forecast office."""

import html
import re
import tempfile
from pathlib import Path
from urllib.parse import urljoin, urlsplit

import pandas as pd

from ..criteria.jma_tables import AREA, CELL
from ..criteria.read import read_criteria
from ..errors import InputError
from ..files.tables import read_table
from ..prefectures import ROMAJI
from .web import Web, changed
from .zips import cause_of

HOME = "https://www.jma.go.jp/jma/kishou/know/kijun/"
MOST_BYTES = 100 << 20
RIVERS = "1_2"  # lists every river by cell, so it serves as the river network too
# What cannot be assessed without each table.
TABLES = {
    "1_1": "heavy rain by surface water",
    RIVERS: "heavy rain by rivers",
    "1_3": "heavy rain level 4 by surface water",
    "1_4": "heavy rain level 4 by rivers",
    "2_1": "landslide level 5",
    "2_2": "landslide levels 3 and 4",
    "2_3": "landslide level 2",
}
# JMA's name for an office's tables, where it is not the prefecture's.
_SLUGS = {
    "011000": "wakkanai", "012000": "asahikawa", "013000": "abashiri", "014030": "kushiro",
    "014100": "kushiro", "015000": "muroran", "016000": "sapporo", "017000": "hakodate",
    "100000": "gumma", "471000": "okinawahonto", "472000": "daitojima", "473000": "miyakojima",
    "474000": "yaeyama",
}  # fmt: skip
_FLAT = "daitojima"  # has no landslide criteria
_LINK = re.compile(r"""href\s*=\s*["']?([^"'\s<>]{1,300}\.csv)[^>]{0,300}>([^<]{0,200})""", re.I)


def slug_of(office: str) -> str:
    return _SLUGS.get(office) or ROMAJI[office[:2]]


def addresses(slug: str, links: dict[str, bool]) -> dict[str, list[str]]:
    """For each kind of table, the ordinary one, and then any temporary ones (暫定) that amend it.

    Names vary, so the page's `links` come first. What they lack is sought at the usual place.
    """
    found = {}
    for kind in (kind for kind in TABLES if slug != _FLAT or kind[0] == "1"):
        usual = f"{HOME}{slug}/{kind}_{slug}.csv"
        own = [url for url in links if re.match(rf"{kind}(?!\d)", url.rpartition("/")[2])]
        ordinary = [url for url in own if not links[url]]
        first = [usual] if usual in ordinary or not ordinary else ordinary
        found[kind] = first + [url for url in own if links[url] and url not in first]
    return found


def page_links(web: Web, slug: str) -> dict[str, bool]:
    """The tables that the page links on JMA's own site, and whether each is temporary."""
    page = f"{HOME}{slug}.html"
    body = web.get(page, most_bytes=5 << 20, html=True)
    try:
        text = body.decode()
    except UnicodeError:
        text = body.decode("cp932", "replace")
    links = {}
    for target, label in _LINK.findall(text):
        try:
            url = urlsplit(urljoin(page, html.unescape(target)))._replace(scheme="https")
        except ValueError:
            continue
        if url.netloc.endswith(".jma.go.jp"):
            links[url.geturl()] = bool(re.search("暫定|zantei", target + label, re.I))
    if not links:
        raise changed(page, "it links no table")
    return links


def save_table(web: Web, url: str, path: Path) -> Path:
    """The readers tell a table of lines by its name, so `path` must start with its kind."""
    path.write_bytes(web.download(url, most_bytes=MOST_BYTES).read_bytes())
    return path


def area_codes(path: Path) -> set[str]:
    return set(read_table(path, (AREA, CELL)).codes(AREA, 7).tolist())


def check(web: Web) -> str:
    """On the tables of Miyakojima, which are among the smallest."""
    slug, count = "miyakojima", 0
    linked = page_links(web, slug)
    listed = addresses(slug, linked)
    if unlinked := [kind for kind, urls in listed.items() if not linked.keys() & urls]:
        raise changed(f"{HOME}{slug}.html", f"it links no table {', '.join(unlinked)}")
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("1_1", RIVERS, "2_2"):  # one of each layout
            path = save_table(web, listed[kind][0], Path(folder, f"{kind}.csv"))
            try:
                areas = pd.DataFrame({"code": sorted(area_codes(path))})
                count += len(read_criteria([path], areas).rain)
            except InputError as error:
                raise changed(listed[kind][0], cause_of(error, path)) from None
    return f"{count:,} criteria in three tables of Miyakojima"
