"""The whole UTC days that a report covers."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from sqlalchemy import ARRAY, ColumnElement, DateTime, SQLColumnExpression, func, literal

from app.availability import periods
from app.availability.periods import By
from app.formats.checks import END_NS, END_YEAR, FIRST_NS, FIRST_YEAR
from app.formats.times import DAY_NS, format_time, month_start_ns, now_ns, to_datetime, year_day_ns
from app.runtime.errors import WrongCall

LONGEST_YEARS = 10
_NAME = re.compile(r"([0-9]{4})(?:-?(?:(H)([12])|(Q)([1-4]))|-(0?[1-9]|1[0-2]))?")
_MONTHS = {"H": 6, "Q": 3}


@dataclass(frozen=True)
class Period:
    start_ns: int
    end_ns: int

    @classmethod
    def between(cls, start_ns: int, end_ns: int) -> "Period":
        """The days that the span touches."""
        if not FIRST_NS <= start_ns < end_ns <= END_NS:
            raise WrongCall(f"a period must end after it starts, within the years {FIRST_YEAR} to {END_YEAR}")
        if end_ns - start_ns > LONGEST_YEARS * 366 * DAY_NS:
            raise WrongCall(f"a report covers {LONGEST_YEARS} years at most")
        return cls(start_ns // DAY_NS * DAY_NS, -(-end_ns // DAY_NS) * DAY_NS)

    @classmethod
    def named(cls, name: str) -> "Period":
        found = _NAME.fullmatch(name.strip().upper())
        if not found or not FIRST_YEAR <= int(found[1]) < END_YEAR:
            raise WrongCall(f"“{name}” is not a period such as 2024, 2024-H2, 2024-Q3 or 2024-07")
        length = _MONTHS.get(found[2] or found[4], 1 if found[6] else 12)
        before = (int(found[3] or found[5] or found[6] or 1) - 1) * length
        return cls.holding(month_start_ns(year_day_ns(int(found[1]), 1), before), length)

    @classmethod
    def holding(cls, time_ns: int, months: int) -> "Period":
        """The calendar's year, half, quarter or month."""
        start_ns = month_start_ns(time_ns, -((to_datetime(time_ns).month - 1) % months))
        return cls(start_ns, month_start_ns(start_ns, months))

    @property
    def span(self) -> tuple[int, int]:
        return self.start_ns, self.end_ns

    @cached_property
    def months(self) -> list["Period"]:
        """The first and the last may be parts."""
        return [Period(*ends) for ends in pairwise(periods.edges(*self.span, By.MONTH).tolist())]

    @property
    def month(self) -> str:
        """The one that it starts in, as 2024-07."""
        return periods.name(self.start_ns, By.MONTH)

    @property
    def days_so_far(self) -> float:
        return max(min(self.end_ns, now_ns()) - self.start_ns, 0) / DAY_NS

    @property
    def previous(self) -> "Period":
        """As many months, or else as many days, that end where this starts."""
        if all(month_start_ns(edge_ns) == edge_ns for edge_ns in self.span):
            return Period(month_start_ns(self.start_ns, -len(self.months)), self.start_ns)
        return Period(2 * self.start_ns - self.end_ns, self.start_ns)

    @property
    def name(self) -> str | None:
        """As `named` reads it, if it has one."""
        start = to_datetime(self.start_ns)
        names = {
            12: f"{start.year}",
            6: f"{start.year}-H{(start.month + 5) // 6}",
            3: f"{start.year}-Q{(start.month + 2) // 3}",
            1: self.month,
        }
        return next((name for n, name in names.items() if self == self.holding(self.start_ns, n)), None)

    @property
    def ends(self) -> dict[str, str]:
        return {"start": format_time(self.start_ns)[:10], "end": format_time(self.end_ns)[:10]}

    @property
    def query(self) -> dict[str, str]:
        return {"period": self.name} if self.name else self.ends

    def __str__(self) -> str:
        first, last = to_datetime(self.start_ns), to_datetime(self.end_ns - DAY_NS)
        start = f"{first.day} {first:%B}" + f" {first.year}" * (first.year != last.year) + " to "
        return start * (first != last) + f"{last.day} {last:%B %Y}"

    def holds(self, time: SQLColumnExpression[int]) -> ColumnElement[bool]:
        return (time >= self.start_ns) & (time < self.end_ns)

    def month_index(self, time: SQLColumnExpression[int]) -> ColumnElement[int]:
        """Into `months`, for a time that it holds."""
        starts = [to_datetime(month.start_ns) for month in self.months]
        return (func.width_bucket(time, literal(starts, ARRAY(DateTime(timezone=True)))) - 1).label("month")
