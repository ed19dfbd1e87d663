import datetime as dt
import io
import random
from collections import Counter
from zoneinfo import ZoneInfo

import pytest

import onepass as op

TEN = dt.datetime(2026, 3, 2, 10, 0, 1, tzinfo=dt.UTC)
OSLO = ZoneInfo("Europe/Oslo")


def buckets(times, every="1s", **options):
    table = {"at": times, "n": [1] * len(times)}
    return op.scan(table, op.Summary(), column="n", time="at", every=every, **options)


def starts(times, every, **options):
    return [
        (start.isoformat(), one.count) for start, one in buckets(times, every, **options).items()
    ]


@pytest.mark.parametrize(
    "written",
    [
        *("2026-03-02T10:00:01Z", "2026-03-02 10:00:01", "2026-03-02T11:00:01,123+0100"),
        *("2026-03-02T04:30:01.123456789-05:30", "2026-03-02 11:00:01.5 +0100 CET"),
        *("2026-03-02 10:00:01 UTC", "2026/03/02 10:00:01", "[02/Mar/2026:12:00:01 +0200]"),
        *("Mon, 02 Mar 2026 10:00:01 GMT", "Mon Mar  2 10:00:01.25 2026", "02-Mar-2026 10:00:01"),
        *("March 2, 2026 10:00:01 AM", "20260302T100001Z", "2026-W10-1T10:00:01"),
        *(TEN, TEN.replace(tzinfo=None), 1772445601, "1772445601.75", 1772445601.75),
    ],
)
def test_usual_times_need_no_format_and_no_note(written):
    found = buckets([written, None])
    assert (list(found), found.metadata["skipped"], found.metadata.get("notes")) == ([TEN], 1, None)


@pytest.mark.parametrize(("unit", "name"), [("ms", "milli"), ("us", "micro"), ("ns", "nano")])
def test_the_unit_of_a_large_number_is_said(unit, name):
    number = 1772445601 * 1000 ** ["s", "ms", "us", "ns"].index(unit) + 999
    for written in (number, str(number)):
        found = buckets([written])
        assert list(found) == [TEN]
        assert found.metadata["notes"] == [f"read 1 time as {name}seconds since 1970"]
        assert "notes" not in buckets([written], time_format=unit).metadata


@pytest.mark.parametrize(
    ("written", "pattern", "day"),
    [
        (20260301, "%Y%m%d", "2026-03-01"),
        ("081109", "%y%m%d", "2008-11-09"),
        ("2026030110", "%Y%m%d%H", "2026-03-01"),
        (20260301235959, "%Y%m%d%H%M%S", "2026-03-01"),
    ],
)
def test_what_may_be_a_date_or_seconds_is_refused(written, pattern, day):
    with pytest.raises(
        op.InputError, match=f"date or a count of seconds.*--time-format.* {pattern} "
    ):
        buckets([written])
    assert starts([written], "1d", time_format=pattern) == [(f"{day}T00:00:00Z", 1)]


@pytest.mark.parametrize("odd", [0, 99999999, None, 5])
def test_one_odd_value_does_not_make_dates_seconds(odd):
    for column in ([20260301, odd, 20260302], [20260301.0, odd, 20260302.0]):
        with pytest.raises(op.InputError, match="'20260301' may be a date"):
            buckets(column)


def test_doubtful_times_are_said():
    assert "in that year" in buckets([2026, 202603]).metadata["notes"][0]
    assert "midnights" in buckets(["2026-03-01", "2026-03-02"], "1h").metadata["notes"][0]


def test_the_text_of_a_bucket_is_in_its_zone():
    term = "extract(bucket(at, 1d), '^.{10}')"
    assert op.scan({"at": [TEN]}, op.TopK(), column=term, zone=OSLO).top()[0].key == "2026-03-02"


def test_seconds_that_only_sometimes_spell_a_date_are_seconds():
    assert len(buckets(list(range(100_100, 100_200)))) == 100


@pytest.mark.parametrize(
    "pattern",
    ["%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%A %d %B %Y, %H.%M.%S.%f%z", "%Y-%j %H%M%S %%"],
)
def test_patterns_agree_with_strftime(pattern):
    draw, zone = random.Random(0), dt.timezone(dt.timedelta(hours=-3.5) * ("%z" in pattern))
    times = [dt.datetime.fromtimestamp(draw.randrange(2**31), zone) for _ in range(300)]
    assert list(buckets([time.strftime(pattern) for time in times], time_format=pattern)) == sorted(
        times
    )


@pytest.mark.parametrize(
    "written",
    ["02/03/2026", "2026-02-30", "2026-03-02 25:00", "2026-03-02 10:00 CET", "soon", True],
)
def test_what_is_no_time_names_the_flag(written):
    with pytest.raises(op.InputError, match=r"column 'at': .* is not a time.*--time-format"):
        buckets([TEN, written])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"time_format": "iso"}, "s, ms, us, ns, or a strptime pattern"),
        ({"time_format": "%Q"}, "has '%Q'"),
        ({"zone": "Oslo"}, "did you mean Europe/Oslo"),
        ({"zone": "../../etc/passwd"}, "no time zone"),
        ({"every": "0s"}, "every is '0s'"),
        ({"every": "1 fortnight"}, "mo"),
    ],
)
def test_bad_settings(options, words):
    with pytest.raises(op.InputError, match=words):
        buckets([TEN], **options)


def test_syslog_is_within_the_last_year_and_that_is_said():
    now = dt.datetime.now(dt.UTC).replace(microsecond=0)
    times = [now - dt.timedelta(days=days) for days in (300, 100, 0)]
    text = "".join(f"{time:%b} {time.day:2} {time:%H:%M:%S} host up\n" for time in times)
    options = {"field": 4, "time": [1, 2, 3], "every": "1s", "format": "text"}
    found = op.scan(io.BytesIO(text.encode()), op.TopK(), **options)
    assert (list(found), "no year" in found.metadata["notes"][0]) == (times, True)


def test_a_web_log_keeps_its_zone_when_its_time_is_given_by_number():
    line = b'10.0.0.1 - - [02/Mar/2026:12:00:01 +0200] "GET / HTTP/1.1" 200 5\n'
    for time in (None, 4, [4, 5], "time"):
        assert list(op.scan(io.BytesIO(line), op.TopK(), field=1, time=time, every="1s")) == [TEN]
    found = op.scan(
        io.BytesIO(line), op.TopK(), column="bucket($4, 1s)", where="$4 < 2026-03-02T11:00"
    )
    assert found.top()[0].key == TEN


def test_a_table_has_no_time_of_its_own():
    with pytest.raises(op.InputError, match="name one with --time"):
        op.scan({"a": [1]}, op.TopK(), column="a", every="1h")


def hours(first, count):
    return [dt.datetime.fromisoformat(first) + dt.timedelta(hours=n) for n in range(count)]


def test_days_follow_the_clocks():
    assert starts(hours("2026-03-28T23:00Z", 24), "1d", zone="Europe/Oslo") == [
        ("2026-03-29T00:00:00+01:00", 23),
        ("2026-03-30T00:00:00+02:00", 1),
    ]
    assert starts(hours("2026-10-24T22:00Z", 25), "1d", zone=OSLO) == [
        ("2026-10-25T00:00:00+02:00", 25)
    ]
    # In Santiago this day has no midnight.
    assert starts(hours("2026-09-06T04:00Z", 23), "1d", zone="America/Santiago") == [
        ("2026-09-06T01:00:00-03:00", 23)
    ]


def test_an_hour_that_comes_twice_is_two_buckets():
    found = buckets(hours("2026-10-25T00:30Z", 2), "1h", zone=OSLO)
    assert [start.isoformat() for start in dict(found)] == [
        "2026-10-25T02:00:00+02:00",
        "2026-10-25T02:00:00+01:00",
    ]
    assert starts(hours("2026-10-24T22:00Z", 7), "6h", zone=OSLO) == [
        ("2026-10-25T00:00:00+02:00", 7)
    ]


def test_times_with_no_zone_are_in_the_given_one():
    found = buckets(["2026-03-02 11:00:01", "2026-10-25 02:30:00"], zone="Europe/Oslo")
    assert list(found) == [TEN, dt.datetime(2026, 10, 25, 0, 30, tzinfo=dt.UTC)]
    assert "1 time that the clocks showed twice" in found.metadata["notes"][0]
    assert list(buckets(["2026-03-02 15:30:01"], zone="+05:30")) == [TEN]
    assert not buckets([TEN], zone="Asia/Tokyo", where="at >= '2026-03-02 19:00:02'")


def test_buckets_come_in_time_order_before_the_other_groups():
    draw = random.Random(0)
    table = {"at": [draw.randrange(10**6) for _ in range(3000)], "g": draw.choices("ab", k=3000)}
    found = op.scan(table, op.TopK(), column="g", by="g", time="at", every=dt.timedelta(days=1))
    expected = Counter((at // 86_400 * 86_400, g) for at, g in zip(*table.values(), strict=True))
    pairs = [((start.timestamp(), g), one.total) for (start, g), one in found.items()]
    assert pairs == sorted(expected.items())
    assert list(op.from_bytes(found.to_bytes()).items()).count(next(iter(found.items()))) == 1


def test_a_row_with_no_time_is_in_no_bucket():
    found = op.scan({"at": [0, None], "g": ["a", "b"]}, op.TopK(), by="g", time="at", every="1h")
    assert (len(found), found.metadata["skipped"]) == (1, 1)
