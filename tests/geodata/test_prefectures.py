import pytest

from amadoi.geodata.errors import InputError
from amadoi.geodata.prefectures import name_of, parse_prefectures


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ("21", "21 ２１ gifu Gifu-ken GIFU 岐阜県 岐阜"),
        ("01", "1 01 Hokkaidō 北海道"),
        ("13", "Tōkyō Toukyou tokyo-to 東京 東京都"),
        ("26", "kyoto 京都 京都府"),
        ("10", "gunma gumma"),
        ("47", "47 okinawa"),
    ],
)
def test_a_prefecture_has_many_names(code, names):
    assert {tuple(parse_prefectures(name)) for name in names.split()} == {(code,)}


def test_several_and_all():
    assert name_of(parse_prefectures("aichi, 岐阜県、21")) == "gifu-aichi"
    assert len(codes := parse_prefectures("Japan")) == 47 and name_of(codes) == "japan"


@pytest.mark.parametrize(
    ("text", "message"), [("gifo", "mean gifu"), ("0", "1 to 47"), ("48", "1 to 47"), (",", "No ")]
)
def test_anything_else_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_prefectures(text)
