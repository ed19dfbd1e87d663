"""Write the example files: a day of visits to an imaginary shop, as a table and as logs."""

import csv
import datetime as dt
import json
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


def logins():
    """Six weeks in which some users come most days, and most come seldom."""
    dice = random.Random(2)
    homes = dice.choices(["US", "DE", "IN"], [5, 3, 2], k=400)
    for offset in range(42):
        day = dt.date(2026, 2, 9) + dt.timedelta(offset)
        for user in (int(400 * dice.random() ** 3) for _ in range(40)):
            yield f"{day},user-{user},{homes[user]}"


def timed_log():
    """nginx's log with `$request_time` at its end, and query strings."""
    dice = random.Random(2)
    for time, user, page, _, status, ms in visits(400):
        path = (
            f"/search?q={dice.randrange(500)}" if page == "/search" else page.rstrip("0123456789")
        )
        path += f"?id={page[6:]}" if page.startswith("/item") else ""
        seconds = ms / 1000 * (4 if page == "/search" else 1)
        yield (
            f"198.18.{user // 250}.{user % 250 + 1} - - [{time:%d/%b/%Y:%H:%M:%S} +0000] "
            f'"GET {path} HTTP/1.1" {status} {37 * ms} "-" "Mozilla/5.0" {seconds:.3f}'
        )


def application_log():
    dice = random.Random(3)
    messages = {
        'level=info msg="order {} placed"': 20,
        'level=warn msg="query took {} ms"': 6,
        'level=warn msg="retrying payment {}"': 3,
        'level=warn msg="only {} left in stock"': 1,
        'level=error msg="payment {} declined"': 1,
    }
    for time, *_ in visits(300):
        (message,) = dice.choices(list(messages), list(messages.values()))
        yield f"time={time:%Y-%m-%dT%H:%M:%S}Z {message.format(dice.randrange(1, 900))}"


def events():
    """What happens to the shop's source code, as JSON with an array in each record."""
    dice = random.Random(4)
    for number in range(120):
        authors = dice.choices(range(1, 7), [6, 5, 3, 2, 1, 1], k=dice.randrange(4))
        commits = [{"author": {"name": f"dev-{author}"}} for author in authors]
        kind = dice.choice(["push", "push", "merge"])
        yield json.dumps(
            {"id": number - dice.choice([0] * 9 + [1]), "type": kind, "commits": commits}
        )


def reviews():
    dice = random.Random(5)
    things, verdicts = ["box", "lamp", "kettle", "chair"], ["fine", "late", "sturdy", "small"]
    for _ in range(60):
        (a, b), (c, d) = dice.sample(things, 2), dice.choices(verdicts, [4, 3, 2, 1], k=2)
        yield f"The {a} was {c}, and the {b} is {d}."


def main():
    folder = Path(__file__).parent
    texts = {"nginx.log": timed_log, "app.log": application_log}
    texts["logins.csv"] = lambda: ["day,user,country", *logins()]
    for name, lines in (texts | {"events.jsonl": events, "reviews.txt": reviews}).items():
        (folder / name).write_text("".join(f"{line}\n" for line in lines()), newline="")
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
