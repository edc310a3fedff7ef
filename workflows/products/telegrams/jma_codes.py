"""Which JMA telegram carries which hazard, under which code (JMA's code table WeatherWarning)."""

from typing import NamedTuple

from .markup import wide

RANKS = {2: "注意報", 3: "警報", 4: "危険警報", 5: "特別警報"}
CAUSES = {"landslide": "土砂災害", "inundation": "浸水害"}
_RISK_WORDS = {"大雨": "大雨浸水", "暴風": "風", "暴風雪": "風", "波浪": "波", "大雪": "雪"}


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
        return (wide(f"レベル{rank}") if self.numbered else "") + word + RANKS[rank]

    @property
    def risk(self) -> str:
        """The type of its `Significancy`."""
        return _RISK_WORDS.get(self.word, self.word) + "危険度"

    def significancy(self, rank: int) -> tuple[str, str]:
        """The name and code in JMA's table Significancy."""
        if self.numbered:
            return wide(f"警戒レベル{rank}") + "相当" * (rank > 2), f"{rank}1"
        return f"{RANKS[rank]}級", f"{rank}0"


class Telegram(NamedTuple):
    code: str
    title: str
    subject: str  # follows the office's name in the head
    version: str
    kinds: tuple[Kind, ...]

    @property
    def since_2026(self) -> bool:
        return self.code != "VPWW53"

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


class RiverCode(NamedTuple):
    """A designated river in JMA's table AreaFloodForecast."""

    code: str  # its first ten digits are those of the main river (inferred)
    name: str
    main_river: str
    prefectures: tuple[str, ...]  # in which the name means this river


_AICHI, _TOKAI = ("23",), ("21", "23", "24")
FORECAST_RIVERS = {
    "木曽川中流": RiverCode("850509000103", "木曽川中流", "木曽川", _TOKAI),
    "木曽川下流": RiverCode("850509000102", "木曽川下流", "木曽川", _TOKAI),
    "長良川下流": RiverCode("850509000402", "長良川下流", "長良川", _TOKAI),
    "庄内川": RiverCode("850508000100", "庄内川", "庄内川", _TOKAI),
    "矢作川": RiverCode("850507000100", "矢作川", "矢作川", _AICHI),
    "豊川及び豊川放水路": RiverCode("850506000100", "豊川及び豊川放水路", "豊川", _AICHI),
    "新川": RiverCode("850508000200", "愛知県庄内川水系　新川", "新川", _AICHI),
    "天白川": RiverCode("230052000100", "愛知県天白川水系　天白川", "天白川", _AICHI),
    "日光川": RiverCode("230054000100", "愛知県日光川水系　日光川", "日光川", _AICHI),
    "境川・逢妻川": RiverCode("230029000100", "愛知県境川水系　境川・逢妻川", "境川", _AICHI),
    "鈴鹿川及び鈴鹿川派川": RiverCode("850510000100", "鈴鹿川及び鈴鹿川派川", "鈴鹿川", _TOKAI),
}
