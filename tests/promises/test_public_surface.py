"""What a program may rely on neither goes nor grows unnoticed. `public_surface` has the rule."""

import pytest

import xmltools
from tests.promises import public_surface
from tests.promises.public_surface import PythonNames, broken

RECORD = "python -m tests.promises.public_surface"


def test_nothing_that_was_promised_has_gone():
    advice = f"restore it, or give its upgrade step in the changelog and run `{RECORD} --withdraw`"
    promises = public_surface.recorded()
    assert broken(promises, public_surface.still_offered(promises)) == [], advice


def test_nothing_is_promised_by_accident():
    offered = public_surface.offered(public_surface.manual_words())
    assert sorted(offered - public_surface.recorded()) == [], f"if it is meant, run `{RECORD}`"


def test_a_member_is_promised_only_if_it_is_shown():
    assert set(PythonNames({"Batch", "totals"}).items()) == {
        ("xmltools", "Batch"),
        ("xmltools.Batch", "totals"),
    }


def test_a_class_that_is_not_shown_is_listed_under_the_way_to_it():
    assert ("xmltools.Finding.place", "cell") in PythonNames({"Finding", "place", "cell"}).items()


@pytest.mark.parametrize(
    ("changed", "lost"),
    [
        (lambda text, *, expect=None, other=None: None, []),
        (lambda text="", *, expect=None: None, []),
        (lambda json, *, expect=None: None, ["0:text"]),
        (lambda text: None, ["expect?"]),
        (lambda text, *, expect: None, ["expect?"]),
    ],
)
def test_a_signature_may_change_only_so_that_old_calls_work(monkeypatch, changed, lost):
    shown = {"from_json", "text", "expect"}
    promised = set(PythonNames(shown).items())
    monkeypatch.setattr(xmltools, "from_json", changed)
    kept = set(PythonNames(shown).items())
    assert [item for _, item in broken(promised, kept)] == lost
