"""Write the example files: a day of visits to an imaginary shop, as a table and as a log."""

import csv
import datetime as dt
import random
from pathlib import Path

PAGES = ["/", "/search", "/cart", "/login", "/checkout", "/help"]
PAGES += [f"/item/{number}" for number in range(1, 61)]
COUNTRIES = {"US": 30, "DE": 18, "IN": 16, "BR": 12, "JP": 10, "FR": 9, "NA": 5}
STATUSES = {200: 90, 304: 5, 404: 4, 500: 1}


def visits(count=2000):
    dice = random.Random(1)
    homes = dice.choices(list(COUNTRIES), list(COUNTRIES.values()), k=500)
    time = dt.datetime(2026, 3, 2)
    for _ in range(count):
        time += dt.timedelta(seconds=int(dice.expovariate(1 / 43)))
        user = int(500 * dice.random() ** 2)
        (page,) = dice.choices(PAGES, [1 / rank for rank in range(1, len(PAGES) + 1)])
        (status,) = dice.choices(list(STATUSES), list(STATUSES.values()))
        yield time, user, page, homes[user], status, round(dice.lognormvariate(4, 0.8))


def main():
    folder = Path(__file__).parent
    with open(folder / "visits.csv", "w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["time", "user", "page", "country", "status", "ms"])
        for time, user, *rest in visits():
            table.writerow([time.isoformat(), f"user-{user}", *rest])
    with open(folder / "access.log", "w", newline="") as file:
        for time, user, page, _, status, ms in visits(1000):
            size = "-" if status == 304 else 37 * ms
            file.write(
                f"198.18.{user // 250}.{user % 250 + 1} - - [{time:%d/%b/%Y:%H:%M:%S} +0000] "
                f'"GET {page} HTTP/1.1" {status} {size} "-" "Mozilla/5.0"\n'
            )


if __name__ == "__main__":
    main()
