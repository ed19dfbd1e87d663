from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import onepass as op


def sizes(result):
    return tuple(result.json[name] for name in ("nodes", "components", "largest"))


def test_a_real_graph(onepass, data):
    path = data / "ca-grqc.txt.gz"
    result = onepass("graph", path, "--json", "--forest")
    assert sizes(result) == (5242, 355, 4158)
    assert (result.json["rows"], result.json["exact"]) == (28_980, True)
    graph, forest = nx.read_edgelist(path), nx.Graph(result.json["forest"])
    assert nx.is_forest(forest)
    assert forest.number_of_edges() == 5242 - 355
    assert all(graph.has_edge(*edge) for edge in forest.edges)


@pytest.mark.parametrize(
    ("name", "gap"), [("-", " "), ("-", ", "), ("e.txt", "\t"), ("e.csv", ","), ("e.csv", " ")]
)
@pytest.mark.parametrize(
    "lines",
    [
        ["1 2", "2 3", "4 5"],
        ["# a note", "% another", "1 2", "# between", "2 3", "", "4 5"],
        ["this that", "1 2", "2 3", "4 5"],
        ["a b", "b c", "d e"],
        ["ann bob", "cy di", "di ed"],
        ["source target", "ann bob", "bob cy", "di ed"],
        ["node_1 node_2", "ann bob", "bob cy", "di ed"],
        ["n1 n2", "n3 n4", "n4 n5"],
    ],
    ids=lambda lines: lines[0],
)
def test_comments_headers_and_names(onepass, name, gap, lines):
    text = "".join(f"{line if line[:1] in '#%' else line.replace(' ', gap)}\n" for line in lines)
    Path(name).write_text(text)
    assert sizes(onepass("graph", name, "--json", stdin=text)) == (5, 2, 3)


@pytest.mark.parametrize("gap", [",", ";", "\t"])
def test_names_with_blanks(onepass, gap):
    text = "New York,San Juan\nSan Juan,La Paz\nNew Delhi,San Remo\n".replace(",", gap)
    assert sizes(onepass("graph", "--json", stdin=text)) == (5, 2, 3)


@pytest.mark.parametrize("title", ["```csv\n", "Who,,How much\n", "Calls, May\n\n"])
def test_a_header_below_a_title(onepass, title):
    text = f"{title}source,target,weight\nann,bob,1\nbob,cy,2\ndi,ed,1\n"
    assert sizes(onepass("graph", "--json", stdin=text)) == (5, 2, 3)


def test_what_is_doubtful_is_said(onepass):
    assert "pass --header" in onepass("graph", stdin="boss,worker\nann,bob\ncy,di\n").err
    assert "'id' and 'from'" in onepass("graph", stdin="id,from,to\n1,ann,bob\n2,bob,cy\n").err
    assert onepass("graph", stdin="from,to,id\nann,bob,1\nbob,cy,2\n").err == ""


def test_the_answers_in_a_pipe_and_on_a_terminal(onepass):
    def ask(*options, **how):
        return onepass("graph", *options, stdin="b a\na b\nb c\nc a\n7 007\nx x\nlone\n", **how)

    assert ask().rows == [["nodes", "6"], ["components", "3"], ["largest", "3"]]
    assert "skipped 1 of 7 rows" in ask().err
    assert ask(terminal=True).out.split()[-3:] == ["6", "3", "3"]
    assert ask("--connected", "a", "c").out == "true\n"
    assert ask("--connected", "a", "7", "--json").json["connected"] is False
    absent = ask("--connected", "a", "nobody")
    assert (absent.out, "'nobody'" in absent.err) == ("false\n", True)
    forest = ask("--forest").rows
    assert (len(forest), forest[0]) == (3, ["7", "007"])
    assert sizes(onepass("graph", "--json")) == (0, 0, 0)


def test_chosen_columns_and_deletions(onepass):
    text = "change day here there\n+1 1 a b\n+1 1 b c\n1 2 c d\n-1 3 c b\n"
    by_number = ("-f", 3, "-f", 4, "--weight", 1)
    for options in (("-c", "here", "-c", "there", "--weight", "change"), by_number):
        assert sizes(onepass("graph", *options, "--json", stdin=text)) == (4, 2, 2)
    result = onepass("graph", *by_number, stdin=text + "-1 4 d a\n")
    result.failed(1, "'a'", "'d'", "multiplicity -1")


def test_parts_are_saved_merged_and_shown(onepass):
    save = ("graph", "--nodes", 6, "--weight", 3, "--save")
    assert onepass(*save, "adds", stdin="0 1 1\n1 2 1\n3 4 1\n").status == 0
    removes = onepass(*save, "removes", stdin="2 1 -1\n")
    assert (removes.status, "merge it" in removes.err) == (0, True)
    onepass("show", "removes").failed(1, "multiplicity -1")
    assert sizes(onepass("merge", "adds", "removes", "-o", "both", "--json")) == (6, 4, 2)
    assert onepass("show", "both", "--forest").rows == [["0", "1"], ["3", "4"]]
    assert onepass("show", "both", "--connected", 0, 2).out == "false\n"
    onepass("show", "both", "--connected", 0, 6).failed(1, "--connected", "0 to 5")
    assert op.load("both").components().tolist() == [0, 0, 1, 2, 2, 3]


def test_bad_usage_and_bad_nodes(onepass):
    onepass("graph", "--save", "s", stdin="0 1\n").failed(2, "--nodes")
    onepass("graph", "-f", 1, stdin="0 1\n").failed(2, "twice")
    onepass("graph", "--nodes", 2, "--save", "s", stdin="0 1\n1 2\n").failed(1, "2", "0 to 1")
    onepass("graph", "--nodes", 2, stdin="0 1\n1 ann\n").failed(1, "'ann'")
    assert not Path("s").exists()
    Path("headed").write_text("from to\n1 2\n"), Path("bare").write_text("2 3\n")
    onepass("graph", "headed", "bare").failed(1, "headed", "bare", "--no-header")


def test_scan_takes_two_columns_and_a_weight(tmp_path):
    edges = pd.DataFrame(
        {"u": [0, 1, 2, None], "v": [1, 2, 1, 3], "w": [1, 1, -1, 1]}, dtype="Int64"
    )
    edges.to_csv(tmp_path / "edges.csv", index=False)
    for source in (edges, tmp_path / "edges.csv"):
        graph = op.scan(source, op.GraphSketch(4), column=["u", "v"], weight="w")
        assert (graph.components().tolist(), graph.metadata["skipped"]) == ([0, 0, 1, 2], 1)


def test_components_by_group(onepass):
    edges = [(a, b * b % 17, day) for day in (2, 10, 3) for a, b in enumerate(range(day, 3 * day))]
    edges.append((99, 99, 3))
    text = "".join(f"{a} {b} {day}\n" for a, b, day in edges)
    found = onepass("graph", "--by", 3, "--json", stdin=text).json["groups"]
    assert [group["group"] for group in found] == ["2", "3", "10"]
    for group in found:
        graph = nx.Graph((a, b) for a, b, day in edges if str(day) == group["group"])
        parts = list(map(len, nx.connected_components(graph)))
        assert list(group.values())[1:] == [len(graph), len(parts), max(parts)]
    text = "from,to,day\nann,bob,mon\nbob,cy,mon\nann,bob,tue\ncy,di,tue\n"
    joined = onepass("graph", "--by", "day", "--connected", "ann", "cy", stdin=text)
    assert joined.out == "mon\ttrue\ntue\tfalse\n"
    onepass("graph", "--by", "day", "--max-groups", 1, stdin=text).failed(1, "--max-groups")
    onepass("graph", "--by", "day", "--nodes", 9, stdin=text).failed(2, "--nodes")
