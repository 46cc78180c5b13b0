"""Two split builds at once never mix their parts."""

import pytest

from xmltools import Error, files
from xmltools.pipeline.parts import name_parts, write_parts


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(("first", "second"), [(3, 3), (3, 2), (2, 3), (3, 1), (1, 3), (1, 1000)])
def test_a_build_that_ends_second_leaves_nothing(tmp_path, monkeypatch, first, second):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)
    ours, theirs = (name_parts(tmp_path, "day", count) for count in (first, second))
    write_parts(ours, [b"first"] * first)
    with pytest.raises(Error, match=r"parts of an earlier run, such as day-001\.xml"):
        write_parts(theirs, [b"second"] * second)
    assert contents(tmp_path) == {path.name: b"first" for path in ours.paths}


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("moment", range(4))
def test_of_two_builds_at_once_one_fails(tmp_path, monkeypatch, moment, count):
    """The second runs just before the first gives one of its files a name."""
    batches = {
        b"first": name_parts(tmp_path, "day", 3),
        b"second": name_parts(tmp_path, "day", count),
    }
    publish, steps, succeeded = files.writing._publish, [], []

    def build(name):
        try:
            write_parts(batches[name], [name] * batches[name].count)
        except Error:
            return
        succeeded.append(name)

    def interleaved(*arguments, **keywords):
        steps.append(arguments)
        if len(steps) == moment + 1:
            build(b"second")
        publish(*arguments, **keywords)

    monkeypatch.setattr(files.writing, "_publish", interleaved)
    build(b"first")
    (winner,) = succeeded
    assert contents(tmp_path) == {path.name: winner for path in batches[winner].paths}
