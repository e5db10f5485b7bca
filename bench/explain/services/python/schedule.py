from datetime import date, timedelta
from functools import lru_cache


@lru_cache(maxsize=8)
def closed_days(year):
    closed = {date(year, 1, 1), date(year, 5, 1), date(year, 12, 25)}
    day = date(year, 1, 1)
    while day.year == year:
        if day.weekday() >= 5:
            closed.add(day)
        day += timedelta(days=1)
    return closed


def add_working_days(day, count):
    closed = closed_days(day.year)
    while count > 0:
        day += timedelta(days=1)
        if day not in closed:
            count -= 1
    return day


def due_dates(tickets):
    return {ticket["id"]: add_working_days(ticket["opened"], 30).isoformat() for ticket in tickets}
