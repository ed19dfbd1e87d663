"""Small files with one header are read as one text, and give what each would have given alone."""

import random
import re
from collections import Counter

import pytest

from onepass.core.errors import InputError
from onepass.io import EVERY, RECORD, ReadOptions, open_source
from tests.io.reading import column, number, plain, read

HEADER = "name,price,weight\n"
ROWS = "".join(f"thing {n},{n}.5,{n * 7}\n" for n in range(8))
ALIKE = [
    HEADER + ROWS,
    HEADER + ROWS.rstrip(),
    (HEADER + ROWS).replace("\n", "\r\n"),
    "\ufeff" + HEADER + ROWS,
    HEADER + '"a, ""b""",1,"2"\nZoë,,3\n',
    HEADER + ROWS + HEADER + ROWS,
]
UNLIKE = [
    "",
    HEADER,
    "price,name,weight\n1,a,2\n",
    HEADER + ",($),kg\n" + ROWS,
    HEADER + "Label,Cost,Mass\n" + ROWS,
    HEADER + "---,---,---\n" + ROWS,
    HEADER + ROWS + "Total,32,196\n",
    HEADER + ROWS + "Source: a shop,,\n",
    HEADER + ROWS + "(8 rows)\n",
    HEADER + "a,1\n" + ROWS,
    HEADER + "# a remark\n" + ROWS,
    HEADER + ROWS.replace(",", " , "),
    HEADER + ROWS + '"a \\" b",1,2\n',
    HEADER + 'a,"1,5",2\nb,1.234,3\n',
    HEADER + "a,1.234.567,2\nb,1.234,3\n",
    HEADER + "a,12ms,2\nb,1s,3\n",
    HEADER + "caf\udce9,1,2\n",
]


def saved(folder, texts, ending="csv"):
    paths = [folder / f"{place:03}.{ending}" for place in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_bytes(text.encode(errors="surrogateescape"))
    return paths


def everything(source, wanted):
    with open_source(source, wanted, ReadOptions()) as opened:
        batches = list(opened.batches())
    rows = [row for b in batches for row in zip(*map(plain, b.columns), strict=True)]
    places = [batch.where(row) for batch in batches for row in range(batch.rows)]
    return rows, places, sum((b.notes for b in batches), Counter()), sum(b.nbytes for b in batches)


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("wanted", [["name"], [number("price"), -1], [EVERY], [RECORD, "name"]])
def test_files_give_together_what_they_give_alone(tmp_path, wanted, delimiter):
    texts = [text for other in ALIKE + UNLIKE for text in (ALIKE[0], ALIKE[0], other)]
    texts = [text.replace(",", delimiter) for text in texts if "price,name" not in text]
    texts = [text for text in texts if delimiter == "," or not re.search('"1|---', text)]
    paths, wanted = (
        saved(tmp_path, texts, "tsv" if delimiter == "\t" else "csv"),
        [*map(column, wanted)],
    )
    rows, places, notes, nbytes = zip(*(everything(path, wanted) for path in paths), strict=True)
    alone = [r for own in rows for r in own], [p for own in places for p in own]
    assert everything(paths, wanted) == (*alone, sum(notes, Counter()), sum(nbytes))


def test_damaged_files_give_together_what_they_give_alone(tmp_path):
    coins, wanted = random.Random(0), [column("name"), column("weight")]
    for _ in range(300):
        at = coins.randrange(len(HEADER), len(ALIKE[0]))
        stray = "".join(coins.choices('",;\t\r\n #\\\0x', k=coins.randint(1, 3)))
        paths = saved(tmp_path, [ALIKE[0], ALIKE[0][:at] + stray + ALIKE[0][at + 1 :]])
        try:
            alone = [row for path in paths for row in everything(path, wanted)[0]]
        except InputError as error:
            alone = str(error)
        try:
            together = everything(paths, wanted)[0]
        except InputError as error:
            together = str(error)
        assert together == alone


def test_files_that_are_alike_make_one_part(tmp_path):
    with open_source(saved(tmp_path, ALIKE * 5), [EVERY]) as source:
        assert len(list(source.parts())) == 2


def test_columns_in_another_order_are_matched_by_name(tmp_path):
    paths = saved(tmp_path, [HEADER + "a,1,2\n", UNLIKE[2].replace("a,2", "b,2"), HEADER + "c,1,2"])
    assert read(paths, "name").columns == [["a", "b", "c"]]


def test_an_error_names_its_own_file(tmp_path):
    paths = saved(tmp_path, [*ALIKE[:3], HEADER + "a,1,2\nb,oops,3\n", *ALIKE])
    with pytest.raises(InputError, match=r"003\.csv, line 3, column 'price': 'oops'"):
        read(paths, number("price"))


def test_a_folder_gives_its_column_to_each_file(tmp_path):
    for day in "ab":
        (tmp_path / f"day={day}").mkdir()
        saved(tmp_path / f"day={day}", [HEADER + "a,1,2\n"] * 2)
    assert read(tmp_path, "day").columns == [list("aabb")]
