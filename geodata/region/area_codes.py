"""JMA's 7-digit area codes, from the codes that boundary files carry."""

from collections.abc import Collection

# 政令指定都市: a ward's code follows its city's. Tokyo's 23 wards are municipalities of their own.
CITIES_WITH_WARDS = {
    "01100": "札幌市", "04100": "仙台市", "11100": "さいたま市", "12100": "千葉市",
    "14100": "横浜市", "14130": "川崎市", "14150": "相模原市", "15100": "新潟市",
    "22100": "静岡市", "22130": "浜松市", "23100": "名古屋市", "26100": "京都市",
    "27100": "大阪市", "27140": "堺市", "28100": "神戸市", "33100": "岡山市",
    "34100": "広島市", "40100": "北九州市", "40130": "福岡市", "43100": "熊本市",
}  # fmt: skip

_PREFECTURES = """
北海道 青森県 岩手県 宮城県 秋田県 山形県 福島県 茨城県 栃木県 群馬県 埼玉県 千葉県
東京都 神奈川県 新潟県 富山県 石川県 福井県 山梨県 長野県 岐阜県 静岡県 愛知県 三重県
滋賀県 京都府 大阪府 兵庫県 奈良県 和歌山県 鳥取県 島根県 岡山県 広島県 山口県 徳島県
香川県 愛媛県 高知県 福岡県 佐賀県 長崎県 熊本県 大分県 宮崎県 鹿児島県 沖縄県
"""
PREFECTURE_NAMES = {f"{n:02}0000": name for n, name in enumerate(_PREFECTURES.split(), 1)}

# Boundary files give Hokkaido by subprefecture, several of which share a forecast office.
_SHARED_OFFICES = {
    ("012000", "上川・留萌地方"): ("012010", "012020"),
    ("014100", "釧路・根室地方"): ("014010", "014020"),
    ("015000", "胆振・日高地方"): ("015010", "015020"),
    ("016000", "石狩・空知・後志地方"): ("016010", "016020", "016030"),
    ("017000", "渡島・檜山地方"): ("017010", "017020"),
}
OFFICE_OF = {part: office for office, parts in _SHARED_OFFICES.items() for part in parts}


def municipal_codes(codes: Collection[str]) -> dict[str, str] | None:
    """Each code's five digits (JIS X 0402), or None if these are not municipal codes.

    Leading zeros may be lost. Six digits are a municipal code if every one ends in its check
    digit, and otherwise JMA's seven less a zero.
    """
    longest = max(map(len, codes))
    checked = longest == 6 and all(map(_has_check_digit, codes))
    if checked and not all(code.endswith("00") for code in codes):
        return {code: code.zfill(6)[:5] for code in codes}
    return {code: code.zfill(5) for code in codes} if longest in (4, 5) else None


def _has_check_digit(code: str) -> bool:
    *digits, check = map(int, code.zfill(6))
    total = sum(digit * weight for digit, weight in zip(digits, (6, 5, 4, 3, 2), strict=True))
    return check == (11 - total % 11) % 10


def city_of(code: str) -> str:
    """The city that a ward belongs to; any other municipality is its own."""
    cities = (city for city in CITIES_WITH_WARDS if city[:3] == code[:3] and city <= code)
    return max(cities, default=code)
