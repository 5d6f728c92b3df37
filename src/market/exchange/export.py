"""Writes exchanges.json from the package exchange_calendars (Apache-2.0).

pip install exchange_calendars && python export.py > exchanges.json
"""

import json
from collections import defaultdict
from datetime import date, timedelta
from typing import Any

import exchange_calendars  # type: ignore[import-not-found, import-untyped, unused-ignore]

FIRST, LAST = date(1997, 1, 1), date(2035, 12, 31)
# The first code of each is the package's; the others are markets with the same days and hours.
EXCHANGES = {
    "New York": ["XNYS", "XNAS", "ARCX"],
    "CME Globex": ["CMES", "XCME"],
    "Toronto": ["XTSE"],
    "Sao Paulo": ["BVMF"],
    "London": ["XLON"],
    "Xetra": ["XETR"],
    "Eurex": ["XEUR"],
    "Paris": ["XPAR"],
    "Amsterdam": ["XAMS"],
    "Milan": ["XMIL"],
    "Madrid": ["XMAD"],
    "Zurich": ["XSWX"],
    "Stockholm": ["XSTO"],
    "Johannesburg": ["XJSE"],
    "Mumbai": ["XBOM", "XNSE"],
    "Singapore": ["XSES"],
    "Hong Kong": ["XHKG"],
    "Shanghai": ["XSHG", "XSHE"],
    "Seoul": ["XKRX"],
    "Tokyo": ["XTKS", "XJPX"],
    "Sydney": ["XASX"],
}
# Hours that last fewer sessions than this are listed by date.
SHORTEST_ERA = 30


def session(hours: tuple[Any, ...]) -> dict[str, Any]:
    opens, pauses, resumes, closes = hours
    has_break = isinstance(pauses, str) and opens < pauses < resumes < closes
    breaks = [{"start": pauses, "end": resumes}] if has_break else []
    return {"open": opens, "close": closes, "breaks": breaks}


def export(name: str, codes: list[str]) -> dict[str, Any]:
    kind = type(exchange_calendars.get_calendar(codes[0]))
    first = max(FIRST, kind.bound_min().date()) if kind.bound_min() else FIRST
    last = min(LAST, kind.bound_max().date()) if kind.bound_max() else LAST
    calendar = kind(start=first, end=last)
    columns = [
        calendar.schedule[column].dt.tz_convert(calendar.tz).dt.strftime("%H:%M")
        for column in ["open", "break_start", "break_end", "close"]
    ]
    days = [day.date() for day in calendar.sessions]
    hours = [json.dumps(session(row)) for row in zip(*columns, strict=True)]

    usual = max(set(hours[:SHORTEST_ERA]), key=hours[:SHORTEST_ERA].count)
    eras = {str(first): json.loads(usual)}
    special: defaultdict[str, list[str]] = defaultdict(list)
    for at, (day, own) in enumerate(zip(days, hours, strict=True)):
        if (
            own != usual
            and hours[at : at + SHORTEST_ERA].count(own) > 0.8 * SHORTEST_ERA
        ):
            usual, eras[str(day)] = own, json.loads(own)
        if own != usual:
            special[own].append(str(day))
    every_day = {first + timedelta(n) for n in range((last - first).days + 1)}
    return {
        "name": name,
        "codes": codes,
        "timezone": str(calendar.tz),
        "first": str(first),
        "last": str(last),
        "eras": eras,
        "special": [[json.loads(own), dates] for own, dates in special.items()],
        "holidays": sorted(
            str(day) for day in every_day - set(days) if day.weekday() < 5
        ),
    }


if __name__ == "__main__":
    lines = [
        json.dumps(export(*entry), separators=(",", ":")) for entry in EXCHANGES.items()
    ]
    print("[\n" + ",\n".join(lines) + "\n]")
