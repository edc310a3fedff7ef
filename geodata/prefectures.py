"""Japan's prefectures, as people name them: by code, in romaji or in Japanese."""

import re
import unicodedata
from difflib import get_close_matches

from .errors import InputError
from .names import plain_name

_NAMES = """
hokkaido 北海道 aomori 青森県 iwate 岩手県 miyagi 宮城県 akita 秋田県 yamagata 山形県
fukushima 福島県 ibaraki 茨城県 tochigi 栃木県 gunma 群馬県 saitama 埼玉県 chiba 千葉県
tokyo 東京都 kanagawa 神奈川県 niigata 新潟県 toyama 富山県 ishikawa 石川県 fukui 福井県
yamanashi 山梨県 nagano 長野県 gifu 岐阜県 shizuoka 静岡県 aichi 愛知県 mie 三重県
shiga 滋賀県 kyoto 京都府 osaka 大阪府 hyogo 兵庫県 nara 奈良県 wakayama 和歌山県
tottori 鳥取県 shimane 島根県 okayama 岡山県 hiroshima 広島県 yamaguchi 山口県 tokushima 徳島県
kagawa 香川県 ehime 愛媛県 kochi 高知県 fukuoka 福岡県 saga 佐賀県 nagasaki 長崎県
kumamoto 熊本県 oita 大分県 miyazaki 宮崎県 kagoshima 鹿児島県 okinawa 沖縄県
""".split()  # noqa: SIM905
ROMAJI = {f"{n:02}": name for n, name in enumerate(_NAMES[::2], 1)}
JAPANESE = dict(zip(ROMAJI, _NAMES[1::2], strict=True))
_ALL = ("japan", "日本", "全国")
_SUFFIX = re.compile(r"[-_]?(prefecture|ken)$|[-_](to|fu)$")


def parse_prefectures(text: str) -> list[str]:
    """The sorted two-digit codes of `21`, `gifu`, `岐阜県`, several with commas, or `japan`."""
    words = [word for word in re.split("[,、]", plain_name(text)) if word]
    if not words:
        raise InputError("No prefecture is named. Give one, as in gifu, 岐阜県 or 21.")
    codes = {code for word in words for code in (ROMAJI if word in _ALL else [_code(word)])}
    return sorted(codes)


def name_of(codes: list[str]) -> str:
    """A name for a folder or a title, such as gifu-aichi."""
    return "japan" if len(codes) == len(ROMAJI) else "-".join(ROMAJI[code] for code in codes)


def _code(word: str) -> str:
    known = {_key(name): code for names in (ROMAJI, JAPANESE) for code, name in names.items()}
    known |= {_key(name[:-1]): code for code, name in JAPANESE.items()}
    if code := word.zfill(2) if word.zfill(2) in ROMAJI else known.get(_key(word)):
        return code
    near = [known[key] for key in get_close_matches(_key(word), known, 1, cutoff=0.5)]
    hint = f" Did you mean {ROMAJI[near[0]]} ({JAPANESE[near[0]]})?" if near else ""
    raise InputError(
        f"{word!r} is not a prefecture.{hint} Give a code from 1 to 47, a name such as gifu or "
        "岐阜県, several joined by commas, or japan."
    )


def _key(word: str) -> str:
    """Equal for Tōkyō, Toukyou and Tokyo, and for Gumma and Gunma."""
    letters = unicodedata.normalize("NFD", plain_name(word))
    bare = _SUFFIX.sub("", re.sub("[\u0302\u0304]", "", letters))
    return re.sub("o[ou]", "o", bare).replace("mm", "nm")
