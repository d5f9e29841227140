"""Times as integer nanoseconds since 1970, UTC, and their spellings.

Every day has 86,400 seconds, as in POSIX and miniSEED. A leap second, 23:59:60.x, is therefore read as
00:00:00.x of the next day, and is never written.
"""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta

SECOND_NS = 1_000_000_000
MINUTE_NS = 60 * SECOND_NS
HOUR_NS = 60 * MINUTE_NS
DAY_NS = 24 * HOUR_NS
LAST_STORABLE_NS = 9 * 10**18  # 64 bits of nanoseconds reach from 1684 to 2255

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_PLAIN_EPOCH = _EPOCH.replace(tzinfo=None)
_FIRST_NS = (date.min.toordinal() - _EPOCH.toordinal()) * DAY_NS
_END_NS = (date.max.toordinal() + 1 - _EPOCH.toordinal()) * DAY_NS
_ADVICE = "write it as in 2024-01-31T12:00:00"
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)

_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_DATES = [
    re.compile(pattern + r"(?:$|z$|(?:t|,? (?:at )?|[_,:.-])(?P<clock>.+))", re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/. ](?P<month>\d\d?|[a-z]{3,9})[-/. ](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<year>\d{4})[-/.,: ]?(?P<day_of_year>\d{3})",
        r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3,9})\.?,?[-/ ]?(?P<year>\d{4})",
        r"(?P<month>[a-z]{3,9})\.?[-/ ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[-/ ](?P<year>\d{4})",
        r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)[-/.](?P<year>\d{4})",
    )
]
_YEAR_LAST = re.compile(r"(\d\d?)[-/](\d\d?)[-/]\d{4}(?!\d)", re.ASCII)
_PACKED = re.compile(r"^(\d{8})(\d{6})(?!\d)")
_SHORT_YEAR = re.compile(r"\d\d?[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]\d\d(?!\d)")
_EPOCH_SECONDS = re.compile(r"(\d{9,10})(?:\.(\d+))?", re.ASCII)
_CLOCKS = [
    re.compile(
        pattern + r" ?(?P<half>[ap])?(?(half)\.?m\.?) ?(?:z|utc?|gmt)? ?"
        r"(?:(?P<sign>[-+])(?P<zone_hours>\d\d?)(?::?(?P<zone_minutes>[0-5]\d))?)?(?: utc)?",
        re.ASCII,
    )
    for pattern in (
        r"(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?)(?:[.,](?P<fraction>\d*))?)?)?",
        r"(?P<hour>\d\d)(?P<mark>[-. ]?)(?P<minute>\d\d)"
        r"(?:(?P=mark)(?P<second>\d\d)(?:[.,](?P<fraction>\d*))?)?",
    )
][::-1]  # 12-30-00 is a clock, not 12 o'clock with an offset


def parse_time(text: str, day_first: bool | None = None) -> int:
    """Read a date with an optional time of day, in UTC unless it gives an offset.

    Raises ValueError, with the fix, for a spelling that is unknown or could mean two days, as 01/02/2024
    does unless `day_first` is given. With points, as in 01.02.2024, the day is first everywhere.
    """
    try:
        if len(text) > 100:
            raise ValueError(_ADVICE)
        time_ns = _parse(_WEEKDAY.sub("", " ".join(text.lower().replace("−", "-").split())), day_first)
        if not _FIRST_NS <= time_ns < _END_NS:
            raise ValueError("it lies outside the years 1 to 9999")
    except ValueError as error:
        raise ValueError(f"cannot read the time {text.strip()[:50]!r}: {error}") from None
    return time_ns


def shows_day_first(texts: Iterable[str]) -> bool | None:
    """The order of day and month in dates such as 24/11/2007; None if they show neither, or both."""
    pairs = [(int(match[1]), int(match[2])) for text in texts if (match := _YEAR_LAST.match(text))]
    orders = {first > 12 for first, second in pairs if (first > 12) != (second > 12)}
    return orders.pop() if len(orders) == 1 else None


def format_time(ns: int, decimals: int = 3) -> str:
    """ISO 8601 with Z. The whole time is rounded, not its seconds, so that 60.00 never appears."""
    step_ns = 10 ** (9 - decimals)
    rounded_ns = min((ns + step_ns // 2) // step_ns * step_ns, _END_NS - step_ns)
    whole = (_PLAIN_EPOCH + timedelta(0, max(_FIRST_NS, int(rounded_ns)) // SECOND_NS)).isoformat()
    return f"{whole}.{rounded_ns % SECOND_NS // step_ns:0{decimals}d}Z" if decimals else f"{whole}Z"


def format_date(ns: int) -> str:
    return format_time(ns)[:10]


def format_duration(seconds: float) -> str:
    """To be read at a glance: in the largest unit of which it has two."""
    units = (86_400, "days"), (3600, "h"), (60, "min")
    size_s, unit = next((each for each in units if seconds >= 2 * each[0]), (1, "s"))
    return f"{seconds / size_s:z,.0f} {unit}"


def now_ns() -> int:
    return from_datetime(datetime.now(UTC))


def day_start_ns(ns: int) -> int:
    return ns // DAY_NS * DAY_NS


def month_start_ns(ns: int, later: int = 0) -> int:
    """Of the month that holds the time, or of one so many later."""
    moment = to_datetime(ns)
    year, month = divmod(12 * moment.year + moment.month - 1 + later, 12)
    return (date(year, month + 1, 1).toordinal() - _EPOCH.toordinal()) * DAY_NS


def storable(ns: int) -> int:
    """The nearest time that fits a bigint column or an int64 array."""
    return max(-LAST_STORABLE_NS, min(ns, LAST_STORABLE_NS))


def to_datetime(ns: int) -> datetime:
    """In UTC, cut to the microsecond. A bound that is padded past the year 1 or 9999 stops there."""
    return _EPOCH + timedelta(microseconds=max(_FIRST_NS, min(int(ns), _END_NS - 1)) // 1000)


def from_datetime(moment: datetime) -> int:
    """A time without a zone is taken as UTC."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return (aware - _EPOCH) // timedelta.resolution * 1000


def year_day_ns(year: int, day_of_year: int) -> int:
    """The start of a day counted from 1 January as day 1."""
    if not 1 <= year <= 9999:
        raise ValueError(f"there is no year {year}")
    if not 1 <= day_of_year <= date(year, 12, 31).timetuple().tm_yday:
        raise ValueError(f"{year} has no day {day_of_year}")
    return (date(year, 1, 1).toordinal() + day_of_year - 1 - _EPOCH.toordinal()) * DAY_NS


def _parse(text: str, day_first: bool | None) -> int:
    if seconds := _EPOCH_SECONDS.fullmatch(text):
        if len(text) == 10 and text.isdigit() and text.startswith(("19", "20")):
            raise ValueError(f"it could be a date and hour, or seconds since 1970; {_ADVICE}")
        return int(seconds[1]) * SECOND_NS + _fraction_ns(seconds[2])
    text = _PACKED.sub(r"\1t\2", text)
    for pattern in _DATES:
        if match := pattern.fullmatch(text):
            return _date_ns(match.groupdict(), day_first) + _clock_ns(match["clock"])
    if _SHORT_YEAR.match(text):
        raise ValueError(f"the year needs four digits; {_ADVICE}")
    raise ValueError(_ADVICE)


def _date_ns(parts: dict[str, str], day_first: bool | None) -> int:
    year = int(parts["year"])
    if "day_of_year" in parts:
        return year_day_ns(year, int(parts["day_of_year"]))
    if "first" in parts:
        month, day = sorted((int(parts["first"]), int(parts["second"])))
        if day <= 12 and (parts["mark"] == "." or day_first is not None):
            order = ("second", "first") if parts["mark"] == "." or day_first else ("first", "second")
            month, day = (int(parts[name]) for name in order)
        elif 0 < month < day <= 12:
            raise ValueError(
                f"day and month could be either way round; write {year:04d}-{month:02d}-{day:02d} "
                f"or {year:04d}-{day:02d}-{month:02d}"
            )
    else:
        month, day = _month(parts["month"]), int(parts["day"])
    return (date(year, month, day).toordinal() - _EPOCH.toordinal()) * DAY_NS


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    for number, name in enumerate(_MONTHS, 1):
        if name.startswith(text):
            return number
    raise ValueError(f"{text!r} is not a month in English; {_ADVICE}")


def _clock_ns(text: str | None) -> int:
    """From the start of the written day to the moment meant, with the offset from UTC taken off."""
    if text in (None, "utc", "gmt"):
        return 0
    match = next(filter(None, (pattern.fullmatch(text or "") for pattern in _CLOCKS)), None)
    if match is None:
        raise ValueError(f"{_ADVICE}, in UTC or with an offset such as +01:00")
    hour, minute, second, zone_hours, zone_minutes = (
        int(match[name] or 0) for name in ("hour", "minute", "second", "zone_hours", "zone_minutes")
    )
    fraction_ns = _fraction_ns(match["fraction"])
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("with am or pm the hour is 1 to 12")
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    if (hour, minute, second, fraction_ns) > (24, 0, 0, 0) or minute > 59 or second > 60 or zone_hours > 14:
        raise ValueError("there is no such time of day")
    minutes = hour * 60 + minute - (zone_hours * 60 + zone_minutes) * (-1 if match["sign"] == "-" else 1)
    if second == 60 and minutes % 1440 != 1439:
        raise ValueError("second 60 exists only at 23:59 UTC, as a leap second")
    return (minutes * 60 + second) * SECOND_NS + fraction_ns


def _fraction_ns(digits: str | None) -> int:
    return int((digits or "").ljust(9, "0")[:9])
