"""Each recipe's own command gives the answer that a few lines of plain Python give."""

import csv
import datetime as dt
import json
import re
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

import duckdb
import numpy as np
import pytest

from tests.test_docs import ROOT

PAGE = (ROOT / "docs" / "recipes.md").read_text()
RECIPES = {
    title: re.findall(r"(?m)^\$ (.*)$", block)
    for title, block in re.findall(r"(?m)^### (.*)\n(?s:.*?)^```console\n((?s:.*?))^```", PAGE)
}


def lines(name):
    return (ROOT / "examples" / name).read_text().splitlines()


LOG = [line.split() for line in lines("access.log")]
VISITS = list(csv.DictReader(lines("visits.csv")))
LOGINS = list(csv.DictReader(lines("logins.csv")))
EVENTS = list(map(json.loads, lines("events.jsonl")))


def top(keys, k):
    ranked = sorted(Counter(keys).items(), key=lambda pair: (-pair[1], pair[0]))
    return [(count, key) for key, count in ranked[:k]]


def grouped(pairs):
    groups = defaultdict(list)
    for group, value in pairs:
        groups[group].append(value)
    return sorted(groups.items())


def by_time(pattern):
    times = (dt.datetime.strptime(row[3], "[%d/%b/%Y:%H:%M:%S") for row in LOG)
    return grouped((time.strftime(pattern), row[0]) for time, row in zip(times, LOG, strict=True))


def p99(values):
    return f"{np.quantile([*map(float, values)], 0.99, method='inverted_cdf'):g}"


def slowest_endpoints():
    rows = ((line.split()[6].partition("?")[0], line.split()[-1]) for line in lines("nginx.log"))
    found = [(path, 0.99, p99(seconds)) for path, seconds in grouped(rows)]
    return sorted(found, key=lambda row: -float(row[2]))[:3]


def widest_addresses():
    found = [(ip, len(set(paths))) for ip, paths in grouped((row[0], row[6]) for row in LOG)]
    return sorted(found, key=lambda row: -row[1])[:10]


def first_of_each_id():
    firsts = {}
    for event, line in zip(EVENTS, lines("events.jsonl"), strict=True):
        firsts.setdefault(event["id"], (line,))
    assert len(firsts) < len(EVENTS)
    return firsts.values()


def retention():
    monday = {one["user"] for one in LOGINS if one["day"] == "2026-03-02"}
    later = {one["user"] for one in LOGINS if "2026-03-03" <= one["day"] <= "2026-03-08"}
    sizes = [*map(len, (monday & later, monday - later, later - monday, monday | later))]
    names = "both", "only_a", "only_b", "either", "jaccard"
    return zip(names, [*sizes, sizes[0] / sizes[3]], strict=True)


def changed_unit():
    times = sorted(int(visit["ms"]) for visit in VISITS)
    assert times[-1] / 1000 < times[0]  # so the distance is 1
    median = times[(len(times) - 1) // 2]
    moved = f"about 0.001 times as large; median {median} to {median / 1000}"
    return [("ms", "both", 1, moved), ("page", "both", 0, ""), ("status 3",)]


def monthly_users():
    rows = (((one["day"][:7] + "-01T00:00:00Z", one["country"]), one["user"]) for one in LOGINS)
    return [(*group, len(set(users))) for group, users in grouped(rows)]


EXACT = {
    "Retention, from a week of saved sketches": retention,
    "A nightly drift check": changed_unit,
    "Monthly users by country, from a table of daily sketches": monthly_users,
    "Top paths among 5xx": lambda: top((row[6] for row in LOG if int(row[8]) >= 500), 3),
    "Visitors for each hour": lambda: [
        (hour, len(set(ips))) for hour, ips in by_time("%Y-%m-%dT%H:00:00Z")
    ],
    "Requests for each minute, live": lambda: [
        (minute, len(ips)) for minute, ips in by_time("%Y-%m-%dT%H:%M:00Z")
    ],
    "p99 for each endpoint, without its query string": slowest_endpoints,
    "The ten addresses with the most different paths": widest_addresses,
    "Count, users and p99 for each status, from one pipe": lambda: [
        (status, len(own), len({one["user"] for one in own}), p99(one["ms"] for one in own))
        for status, own in grouped((visit["status"], visit) for visit in VISITS)
    ],
    "An exit status when p99 is too high": lambda: [
        (len(VISITS), p99(visit["ms"] for visit in VISITS)),
        ("status 3",),
    ],
    "The commonest warnings, with their digits masked": lambda: top(
        (re.sub(r"\d+", "N", x.partition("msg=")[2]) for x in lines("app.log") if "=warn" in x), 10
    ),
    "Authors inside a JSON array, for one type of event": lambda: top(
        (c["author"]["name"] for e in EVENTS if e["type"] == "push" for c in e["commits"]), 3
    ),
    "A stream without its duplicates": first_of_each_id,
    "The top words of a text": lambda: top(
        re.findall("[a-z]+", " ".join(lines("reviews.txt")).lower()), 4
    ),
}


@pytest.mark.parametrize("title", RECIPES)
def test_a_recipe_gives_the_exact_answer(title, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    command = "\n".join(RECIPES[title]).replace("onepass", f"{Path(sys.executable)} -m onepass")
    printed = subprocess.run(["bash", "-c", command], cwd=tmp_path, capture_output=True, text=True)
    final = printed.stdout.split("\n\n")[-1]  # --live may have printed answers on the way
    assert final.splitlines() == ["\t".join(map(str, row)) for row in EXACT[title]()]


def test_every_recipe_was_found():
    assert RECIPES.keys() == EXACT.keys()


EQUIVALENTS = [
    (section.partition("\n")[0], *block)
    for section in PAGE.split("\n### ")[1:]
    for block in re.findall(r"(?ms)^```(sh|sql)\n(.*?)^```", section)
]


@pytest.mark.parametrize(("title", "language", "code"), EQUIVALENTS)
def test_its_equivalent_gives_the_same(title, language, code, monkeypatch):
    monkeypatch.chdir(ROOT)
    if language == "sql":
        found = [" ".join(map(str, row)) for row in duckdb.connect().sql(code).fetchall()]
    else:
        found = subprocess.check_output(["bash", "-c", code], text=True).splitlines()
    for row, line in zip(EXACT[title](), found, strict=True):
        words = " ".join(map(str, row)).split()  # each tool spells a time in its own way
        assert {word for word in words if not word.endswith(":00Z")} <= set(line.split())
