"""What a variable's description says: whether it is all the rain that fell, and over what time."""

import re

_CONVECTIVE = r"(?<!non )(convective|cumulus)\b|対流性"
_STRATIFORM = r"(large|grid) scale|stratiform|non ?convective|層状性"
_FROZEN = r"snow|frozen|freezing|solid|ice\b|hail|graupel|sleet|降雪|積雪"
_BOTH_PHASES = re.compile(
    rf"(rain|liq)\w*\W*(\band\b|plus|[+&/,])\W*({_FROZEN})|(incl\w*|with|plus)\W+({_FROZEN})"
    rf"|({_FROZEN})\w*\W*(\band\b|plus|[+&/,])\W*(rain|liq)"
)
_OTHERS = {
    r"precipitable|vapou?r|pwat|pr wtr|可降水量": "water vapour in the air",
    r"column|mixing ratio|water (content|path)|aloft": "water in the air",
    r"max(imum)?\b|minimum|peak|最大|最小": "an extreme of its interval",
    r"probab|chance|percentile|quantile|確率": "a probability",
    r"error|uncertaint|deviation|variance|spread|anomal|climatolog|平年": "a statistic of rain",
    r"evaporat|runoff|intercept|throughfall": "another flow of water",
}
_PERIOD = re.compile(r"(\d+) ?(?:(分|min(?:ute)?s?)|時間|h(?:ours?|ourly|rs?)?)(?![a-z])")
_PERIOD_WORDS = {"half hourly": 30, r"(?<!sub )\bhourly|時間(雨|降水)量": 60}
_PER_STEP = re.compile(
    r"(per|each|in the|over the|during the) (time ?|output )?(step|interval)"
    r"|(previous|last|preceding) (time|output|step|record|field)|increment|de ?ac?cumulated"
)
_RUNNING = re.compile(r"cumulative|running total|(since|from) .*(start|begin|init)|累加")


def why_not_rain(description: str) -> str | None:
    """What a variable is, if its description shows it to be other than all the rain that fell."""
    words = _plain(description)

    def says(pattern: str) -> bool:
        return re.search(rf"(?<![a-z])(?:{pattern})", words) is not None

    if says(_CONVECTIVE) != says(_STRATIFORM):
        part = "convective" if says(_CONVECTIVE) else "large-scale"
        return f"only the {part} part of the rain"
    if says(_FROZEN) and not _BOTH_PHASES.search(words):
        return "only the frozen part of the precipitation"
    return next((what for pattern, what in _OTHERS.items() if says(pattern)), None)


def named_minutes(description: str) -> int | None:
    """The time that a name such as r1h or "1-hour rain" says each value covers."""
    words = _plain(description)
    if match := _PERIOD.search(words):
        return int(match[1]) * (1 if match[2] else 60)
    return next((n for pattern, n in _PERIOD_WORDS.items() if re.search(pattern, words)), None)


def is_running(description: str) -> bool | None:
    """Whether the values are running totals, if the description says."""
    words = _plain(description)
    return False if _PER_STEP.search(words) else True if _RUNNING.search(words) else None


def _plain(description: str) -> str:
    """In lower case, with the words of snake_case, camelCase and hyphens apart."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[-_]", " ", description).lower()
