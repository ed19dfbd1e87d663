import gzip
import json
from collections import Counter

import numpy as np
import pytest

from tests.io.reading import number, read


def quantile(values, q):
    return np.quantile([v for v in values if v is not None], q, method="inverted_cdf")


@pytest.mark.parametrize("wanted", [(1, 7, 10), ("host", "url", "bytes"), (1, "path", 10)])
def test_access_log(data, wanted):
    hosts, paths, sizes = read(data / "access.log.gz", *wanted[:2], number(wanted[2])).columns
    assert (len(hosts), len(set(hosts)), len(set(paths))) == (10_000, 1_753, 1_498)
    assert Counter(hosts).most_common(2) == [("198.18.0.4", 482), ("198.18.0.8", 364)]
    assert Counter(paths).most_common(1) == [("/favicon.ico", 807)]
    assert sizes.count(None) == 669
    assert (quantile(sizes, 0.5), quantile(sizes, 0.99)) == (12_292, 1_199_558)


def test_flights(data, tmp_path):
    path = tmp_path / "flights.csv"
    path.write_bytes(gzip.decompress((data / "flights.csv.gz").read_bytes()))
    wanted = "dest", "tailnum", number("dep_delay"), "origin", "carrier", number("distance")
    result = read(path, *wanted, nulls=("NA",), threads=2)
    dest, tailnum, delay, origin, carrier, distance = result.columns
    assert (len(dest), result.notes, result.nbytes) == (336_776, [], path.stat().st_size)
    assert Counter(dest).most_common(3) == [("ORD", 17_283), ("ATL", 17_215), ("LAX", 16_174)]
    assert len(set(tailnum) - {None}) == 4_043
    assert delay.count(None) == 8_255
    assert quantile(delay, [0.5, 0.9, 0.99]).tolist() == [-2, 49, 191]
    routes = set(zip(origin, dest, strict=True))
    assert Counter(start for start, _ in routes) == {"EWR": 86, "JFK": 70, "LGA": 68}
    assert sum(d for c, d in zip(carrier, distance, strict=True) if c == "UA") == 89_705_524


def test_montreal_bikes(data):
    (counts,) = read(data / "messy/montreal_bikes.csv", number("Côte-Sainte-Catherine")).columns
    assert (len(counts), quantile(counts, 0.5)) == (310, 1_261)


@pytest.mark.parametrize(
    ("file", "name", "field", "rows", "distinct"),
    [
        ("worldbank_population.csv", "Country Code", 2, 264, 264),
        ("oecd_bli_2015.csv", "LOCATION", 1, 3_292, 37),
    ],
)
def test_statistical_exports(data, file, name, field, rows, distinct):
    path = data / "messy" / file
    (keys,) = read(path, name).columns
    assert (len(keys), len(set(keys))) == (rows, distinct)
    assert read(path.read_bytes(), field).columns == [keys]
    assert read(path).columns[field - 1] == keys


def test_an_exact_name_wins(data):
    result = read(data / "messy/oecd_bli_2015.csv", "MEASURE", "Measure")
    assert result.rows[0] == ("L", "Value")


def test_a_table_with_no_header(data):
    assert Counter(read(data / "mushroom.csv.gz", 1).columns[0]) == {"e": 4_208, "p": 3_916}


def test_blanks_in_a_number_column(data):
    (bedrooms,) = read(data / "housing.csv.gz", number("total_bedrooms")).columns
    assert (len(bedrooms), bedrooms.count(None)) == (20_640, 207)


def test_an_edge_list(data):
    result = read(data / "ca-grqc.txt.gz", 1, 2, comments="#")
    assert (len(result.rows), len(set(result.columns[1]))) == (28_980, 5_242)
    assert result.notes == ["skipped 4 comment lines"]


def test_csv_spectrum(data):
    paths = sorted((data / "csv-spectrum/csvs").iterdir())
    assert paths
    for path in paths:
        expected = json.loads((data / "csv-spectrum/json" / f"{path.stem}.json").read_bytes())
        rows = [tuple(value or None for value in row.values()) for row in expected]
        for source in (path, path.read_bytes()):
            assert read(source, *expected[0]).rows == rows, path.name
            assert read(source).rows == rows, path.name
