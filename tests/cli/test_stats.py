def test_a_gate_judges_the_groups_that_a_limit_hides(onepass):
    asked = ("stats", "--by", "1", "--limit", "1", "--fail-if", "count < 2")
    result = onepass(*asked, stdin="a\na\nb\n")
    assert (result.status, result.out) == (3, "a\t2\n")
    assert "for b" in result.err


def test_a_missing_file_gets_no_advice_on_python(onepass):
    assert onepass("stats", "nope.csv").err == "onepass: nope.csv: no such file or directory\n"
