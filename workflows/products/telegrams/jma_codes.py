"""Which JMA telegram carries which hazard, under which code (JMA's code table WeatherWarning)."""

from typing import NamedTuple

RANKS = {2: "注意報", 3: "警報", 4: "危険警報", 5: "特別警報"}
CAUSES = {"landslide": "土砂災害", "inundation": "浸水害"}


class Kind(NamedTuple):
    """One of JMA's warnings, through its ranks."""

    word: str
    hazards: tuple[str, ...]  # it takes their highest level
    codes: dict[int, str]  # by level
    advisory_word: str = ""  # where the advisory has a word of its own
    numbered: bool = False

    def rank(self, level: int) -> int:
        """The landslide alert has no code before 2026, and goes as the warning that it follows."""
        return max((rank for rank in self.codes if rank <= level), default=0)

    def name(self, rank: int) -> str:
        word = self.advisory_word if rank == 2 and self.advisory_word else self.word
        return (f"レベル{'０１２３４５'[rank]}" if self.numbered else "") + word + RANKS[rank]


class Telegram(NamedTuple):
    code: str
    title: str
    subject: str  # follows the office's name in the head
    version: str
    kinds: tuple[Kind, ...]

    @property
    def hazards(self) -> list[str]:
        return list(dict.fromkeys(hazard for kind in self.kinds for hazard in kind.hazards))


_RAIN_CODES, _SURGE_CODES = {2: "10", 3: "03", 5: "33"}, {2: "19", 3: "08", 5: "38"}
_WINDS = (
    Kind("暴風雪", ("snowstorm",), {2: "13", 3: "02", 5: "32"}, "風雪"),
    Kind("暴風", ("wind",), {2: "15", 3: "05", 5: "35"}, "強風"),
)
_SNOW = Kind("大雪", ("snow",), {2: "12", 3: "06", 5: "36"})
_WAVE = Kind("波浪", ("wave",), {2: "16", 3: "07", 5: "37"})
_ADVISORIES = tuple(
    Kind(word, (hazard,), {2: code})
    for word, hazard, code in (
        ("雷", "thunder", "14"),
        ("融雪", "snowmelt", "17"),
        ("濃霧", "fog", "20"),
        ("乾燥", "dry", "21"),
        ("なだれ", "avalanche", "22"),
        ("低温", "cold", "23"),
        ("霜", "frost", "24"),
        ("着氷", "icing", "25"),  # Aichi's criteria have one advisory for ice and snow together
        ("着雪", "icing", "26"),
    )
)

_BEFORE_2026 = Telegram(
    "VPWW53",
    "気象特別警報・警報・注意報",
    "気象警報・注意報",
    "1.1_0",
    (
        Kind("大雨", (*CAUSES, "heavy_rain"), _RAIN_CODES),
        Kind("洪水", ("flood",), {2: "18", 3: "04"}),
        *_WINDS,
        _SNOW,
        _WAVE,
        Kind("高潮", ("storm_surge",), _SURGE_CODES),
        *_ADVISORIES,
    ),
)


def _since_2026(code: str, short: str, *kinds: Kind, subject: str = "") -> Telegram:
    title = f"気象警報・注意報（Ｒ０６）（{short}）"
    return Telegram(code, title, subject or f"{kinds[-1].word}警報・注意報", "1.5_0", kinds)


def _numbered(word: str, hazard: str, codes: dict[int, str]) -> Kind:
    return Kind(word, (hazard,), codes, numbered=True)


_SINCE_2026 = (
    _since_2026("VPWW55", "大雨", _numbered("大雨", "heavy_rain", _RAIN_CODES | {4: "43"})),
    _since_2026(
        "VPWW56", "土砂", _numbered("土砂災害", "landslide", {2: "29", 3: "09", 4: "49", 5: "39"})
    ),
    _since_2026("VPWW57", "高潮", _numbered("高潮", "storm_surge", _SURGE_CODES | {4: "48"})),
    _since_2026("VPWW58", "暴風", *_WINDS),
    _since_2026("VPWW59", "波浪", _WAVE),
    _since_2026("VPWW60", "大雪", _SNOW),
    _since_2026(
        "VPWW61",
        "その他注意報",
        *_ADVISORIES,
        subject="雷・融雪・濃霧・乾燥・なだれ・低温・霜・着雪・着氷注意報",
    ),
)


def telegrams_of(edition: int) -> tuple[Telegram, ...]:
    return _SINCE_2026 if edition >= 2026 else (_BEFORE_2026,)
