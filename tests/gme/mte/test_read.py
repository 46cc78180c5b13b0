def test_a_repeated_match_is_one_row(run, put):
    put("match-otc")
    put("match-otc", ("10:48:12", "10:59:00"), ("GME-0004", "GME-0099"), name="told-again")
    put("match-otc", ('"871"', '"872"'), name="another")
    result = run("read", "day", "--kind", "mte-match", "--format", "csv")
    assert [row.split(",")[1] for row in result.stdout.splitlines()[1:]] == ["872", "871"]
    assert (result.exit_code, "1 repeated row left out" in result.stderr) == (0, True)


def test_a_match_with_two_sets_of_values_is_an_error(run, put):
    put("match-otc")
    put("match-otc", ('Abbinata="5"', 'Abbinata="4"'), name="other")
    result = run("read", "day", "--kind", "mte-match")
    assert result.exit_code == 1
    assert "error conflicting-files" in result.stderr
