from html.parser import HTMLParser

import pytest

import onepass as op
from onepass.core.catalogue import MODULES
from onepass.core.loading import sketch_class
from onepass.privacy import PrivateDistinct
from tests.contract.case import every_case

MARKUP = '"><img src=x onerror=alert(1)></style><script>alert(1)</script>&amp;'


class Shown(HTMLParser):
    """The tags of a sketch's HTML, and its pieces of text."""

    def __init__(self, sketch):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(sketch._repr_html_())
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        if self.cdata_elem != "style" and data.strip():
            self.texts.append(data)


def test_no_kind_is_forgotten():
    assert [kind for kind in MODULES if sketch_class(kind)._answer is op.Sketch._answer] == []


@every_case(where=lambda case: "Profile" not in case.name)
def test_every_sketch_shows_what_it_is_and_stays_unchanged(case):
    for state, n in case.sizes.items():
        sketch = case.filled(n)
        stored, shown = sketch.to_bytes(), Shown(sketch)
        assert shown.texts[0] == type(sketch).__name__
        assert f"{sketch.nbytes:,} bytes" in shown.texts
        too_few = (case.name, state) in {("MissingNumbers", "empty"), ("MissingNumbers", "small")}
        assert ("no answer" in shown.text) == too_few
        assert sketch.to_bytes() == stored


def test_an_estimate_shows_with_its_bounds():
    users = op.Distinct(seed=3)
    users.update(range(100_000))
    x = users.estimate()
    assert Shown(users).texts[-2:] == [f"{x.value:,}", f"{x.lower:,} to {x.upper:,} at 95%"]
    assert "seed=3" in Shown(users).text


def test_hits_show_their_bounds_and_what_may_be_left_out():
    top = op.TopK(2, capacity=2)
    top.update(["a"] * 50 + list(range(20)) + ["late"])
    hit, floor = top.top()[1], top.estimate("never").upper
    shown = Shown(top).text
    assert f"a 50 exact {hit.key} {hit.count} {hit.lower} to {hit.upper}" in shown
    assert int(shown.rpartition("may have up to ")[2]) >= floor > 0


def test_keys_and_groups_stay_text():
    groups = op.Grouped(op.TopK())
    groups.update([MARKUP] * 4, [MARKUP, "\x1b\u202e", b"\xff", "x" * 10**6])
    shown = Shown(groups)
    assert not shown.tags & {"img", "script"}
    assert shown.texts.count(MARKUP) == 5
    assert {"\\x1b\\u202e", "\\xff", "x" * 200 + "…"} <= set(shown.texts)


def test_a_large_answer_is_cut_and_says_so():
    groups, sample = op.Grouped(op.Distinct()), op.Reservoir(1000)
    groups.update(range(50_000), range(50_000))
    sample.update(range(1000))
    sample.metadata["partial"] = True
    assert "groups: 12 of 50,000" in Shown(groups).text
    assert "answers through components()" in Shown(op.GraphSketch(2**24)).text
    assert "976 more rows" in Shown(sample).text
    assert "not read to its end" in Shown(sample).text


def test_a_private_sketch_is_never_released(monkeypatch):
    users = PrivateDistinct(1.0)
    users.update(range(1000))
    monkeypatch.setattr(PrivateDistinct, "release", lambda *_: pytest.fail("it was released"))
    assert Shown(users).texts[3:] == ["it is private, and answers only through release()"]


def test_a_query_that_fails_shows_its_cause():
    class Broken(op.Distinct):
        def estimate(self):
            raise ZeroDivisionError("<why>")

    crowded = op.SparseRecovery(2)
    crowded.update(range(1000))
    with pytest.raises(op.RecoveryError) as raised:
        crowded.recover()
    assert str(raised.value)[:100] in Shown(crowded).text
    assert "ZeroDivisionError('<why>')" in Shown(Broken()).text
