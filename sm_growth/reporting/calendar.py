"""Times of year as dates."""

from __future__ import annotations

from datetime import date, timedelta

from ..curves.months import MONTHS


def day_and_month(phase: float) -> str:
    """The day, such as "28 Apr", on which a fraction of a 365-day year falls."""
    day = date(2001, 1, 1) + timedelta(days=int(phase * 365 // 1) % 365)
    return f"{day.day} {MONTHS[day.month - 1]}"
