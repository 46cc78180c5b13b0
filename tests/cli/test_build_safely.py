"""What stands between a sheet and an upload: the summary, limits, earlier files and splitting."""

import os
from pathlib import Path

import pytest

import xmltools

HEADER = "flow_date,zone,unit,interval,resolution,side,quantity,price,basket,basket_execution\n"
LIMITS = '[limits]\nmax_quantity = 10\nmin_price = -5\nmax_price = 200\nunits = ["UP_7"]\n'


def row(hour, quantity=3, price=70, unit="UP_7", basket=","):
    return f"2027-06-05,SUD,{unit},{hour},hour,sell,{quantity},{price},{basket}\n"


@pytest.fixture
def build(run):
    def built(rows, *options, kind="lts-offer", header=HEADER):
        Path("day.csv").write_text(header + "".join(rows), encoding="utf-8")
        return run(
            "build", kind, "day.csv", "--operator", "OE1", "--at", "2027-06-04T15:00", *options
        )

    return built


def hours_in(folder):
    messages = {path.name: xmltools.read(path) for path in Path(folder).iterdir()}
    return {name: [r["interval"] for r in xmltools.rows(m)] for name, m in messages.items()}


def test_the_summary_has_rows_energy_euros_and_prices_by_day_and_side(build):
    rows = [row(8, 2.5, 80), row(9, 4, -10), "2027-06-05,SUD,,1,quarter,buy,2,50.5,,\n"]
    rows.append("2027-06-06,SUD,,1,quarter,buy,1,market,,\n")
    result = build(rows, "-o", "out.xml")
    assert result.stderr.splitlines()[:4] == [
        "flow_date   side  rows   mwh     eur  min_price  max_price  at_market",
        "2027-06-05  buy      1   0.5   25.25       50.5       50.5",
        "2027-06-05  sell     2   6.5  160.00        -10         80",
        "2027-06-06  buy      1  0.25    0.00                                1",
    ]
    assert (result.exit_code, result.stdout) == (0, "")


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("lts-change", ["edit 2 0 97.9", "revoke 1"]),
        ("lts-program", ["2027-04-03 injection 1 1250.5", "2027-04-03 withdrawal 1 0"]),
        ("lts-warranty", ["2027-04-03 1 250000.50"]),
        ("mte-otc", ["BL-M-2027-10 positive 1 3725 388331.25 104.25 104.25"]),
    ],
)
def test_each_kind_has_its_summary(run, samples, kind, lines):
    options = ("--operator", "OE1", "--at", "2027-04-02T09:00", "--dry-run")
    shown = run("build", kind, samples / f"sheets/{kind}.csv", *options).stderr.splitlines()
    assert [" ".join(line.split()) for line in shown[1 : len(lines) + 1]] == lines


@pytest.mark.parametrize(
    ("line", "rule", "message"),
    [
        (row(8, quantity=10.5), "quantity-limit", "10.5 MW is above your limit of 10 MW"),
        (row(8, price=200.01), "price-limit", "200.01 is above your limit of 200"),
        (row(8, price=-6), "price-limit", "-6 is below your limit of -5"),
        (row(8, price="market"), "price-limit", "the market's price may be below your limit"),
        (row(8, unit="UP_77"), "unknown-unit", "not one of your units; did you mean UP_7?"),
    ],
)
def test_limits_apply_in_build_and_in_validate(run, build, line, rule, message):
    assert build([line], "-o", "before.xml").exit_code == 0
    Path("xmltools.toml").write_text(LIMITS)
    built, checked = build([line], "-o", "after.xml"), run("validate", "before.xml")
    assert (built.exit_code, checked.exit_code, Path("after.xml").exists()) == (1, 1, False)
    assert built.stderr.startswith(f"day.csv:2: error {rule}: ")
    assert message in built.stderr
    assert message in checked.stdout


def test_a_value_on_its_limit_passes(build):
    Path("xmltools.toml").write_text(LIMITS)
    assert build([row(8, 10, 200), row(9, 10, -5)], "--strict", "--dry-run").exit_code == 0


def test_against_reports_the_rows_that_went_out_alone_or_in_a_basket(build):
    build([row(8), row(9, basket="a,valid")], "-o", "sent/first.xml")
    result = build([row(8, "3.0"), row(8, price=71), row(9)], "--against", "sent", "-o", "new.xml")
    where = Path("sent/first.xml")
    assert [line for line in result.stderr.splitlines() if "already-sent" in line] == [
        f"day.csv:{n}: error already-sent: this row was already sent, in {where}; "
        "--again builds the sheet anyway"
        for n in (2, 4)
    ]
    assert (result.exit_code, Path("new.xml").exists()) == (1, False)


@pytest.mark.parametrize("rule", ["already-sent", "unchecked-file"])
def test_again_or_the_rules_build_an_offer_that_may_have_gone_out(build, rule):
    build([row(8)], "-o", "sent/first.xml")
    if rule == "unchecked-file":
        Path("sent/first.xml").write_text("<Message")
    command = ([row(8)], "--against", "sent", "--dry-run")
    refused, again = build(*command), build(*command, "--again")
    Path("xmltools.toml").write_text(f'[rules]\n{rule} = "warning"\n')
    assert (refused.exit_code, f"error {rule}" in refused.stderr) == (1, True)
    for result in (again, build(*command)):
        assert (result.exit_code, f"warning {rule}" in result.stderr) == (0, True)


@pytest.mark.parametrize("kind", ["lts-change", "lts-program", "lts-warranty", "mte-otc"])
def test_against_knows_the_rows_of_every_kind(run, samples, kind):
    sheet = samples / f"sheets/{kind}.csv"
    command = ("build", kind, sheet, "--operator", "OE1", "--at", "2027-04-02T09:00")
    run(*command, "-o", "sent/first.xml")
    again = run(*command, "--against", "sent", "--dry-run")
    assert again.stderr.count("already-sent") == len(sheet.read_bytes().splitlines()) - 1
    assert again.exit_code == (1 if kind == "mte-otc" else 0)


def test_rows_already_sent_come_in_the_same_run_as_errors(build):
    build([row(8)], "-o", "sent/first.xml")
    lines = build([row(8), row(8, price="x")], "--against", "sent", "--dry-run").stderr.splitlines()
    assert [line.split(": ")[1] for line in lines] == [
        "error already-sent",
        "error bad-cell",
        "no settings file, so no limits apply",
        "2 errors",
    ]


def test_against_takes_an_empty_folder_but_says_what_it_could_not_compare(build):
    assert build([row(8)], "--against", "sent", "--dry-run").exit_code == 2
    Path("sent").mkdir()
    assert build([row(8)], "--against", "sent", "--dry-run", "--strict").exit_code == 0
    Path("sent/cut.xml").write_text("<Message")
    result = build([row(8)], "--against", "sent", "--dry-run")
    assert "error unchecked-file: was not compared" in result.stderr


def test_a_gap_in_a_program_is_a_warning_that_strict_makes_fatal(build):
    rows = [f"2027-06-05,UP_7,{hour},I,1\n" for hour in range(1, 24) if hour not in (5, 6, 7)]
    program = {"kind": "lts-program", "header": "flow_date,unit,hour,direction,quantity\n"}
    strict = build(rows, "-o", "out.xml", "--strict", **program)
    assert (strict.exit_code, Path("out.xml").exists()) == (1, False)
    assert strict.stderr == (
        "day.csv:2: warning program-gap: "
        "UP_7 has no program on 5 June 2027 for hour 5 to 7 and 24\n"
        "note: no settings file, so no limits apply\n"
        "nothing was written: warnings, under --strict\n"
    )
    assert build(rows, "-o", "out.xml", **program).exit_code == 0


def test_a_dry_run_checks_and_writes_nothing(build):
    result = build([row(8), row(9)], "--dry-run", "--max-per-file", 1, "-o", "out")
    assert "note: split into 2 files\n" in result.stderr
    assert result.stderr.endswith("dry run: nothing was written\n")
    assert build([row(25)], "--dry-run").exit_code == 1
    assert [path.name for path in Path().iterdir()] == ["day.csv"]


@pytest.mark.parametrize("output", ["out", "out/day.xml"])
def test_max_per_file_splits_in_order(build, output):
    assert build(map(row, range(1, 6)), "--max-per-file", 2, "-o", output).exit_code == 0
    assert hours_in("out") == {"day-001.xml": [1, 2], "day-002.xml": [3, 4], "day-003.xml": [5]}


@pytest.mark.parametrize(
    ("execution", "parts"),
    [("valid", [[1], [2, 4], [3]]), ("linked", [[1], [2, 4], [3]]), ("none", [[1, 2], [4, 3]])],
)
def test_only_a_basket_without_a_condition_is_split(build, execution, parts):
    rows = [row(1), row(2, basket=f"a,{execution}"), row(3), row(4, basket="a,")]
    build(rows, "--set", "execution=fok", "--max-per-file", 2, "-o", "out")
    assert [hours for _, hours in sorted(hours_in("out").items())] == parts


def test_a_bound_basket_larger_than_a_file_is_refused(build):
    result = build(map(row, (1, 2, 3)), "--basket", "valid", "--max-per-file", 2, "-o", "out")
    assert (result.exit_code, Path("out").exists()) == (1, False)
    assert "error basket-too-large: this basket has 3 rows" in result.stderr


def test_an_error_in_the_last_part_stops_all(build):
    result = build([row(1), row(2), row(25)], "--max-per-file", 1, "-o", "out")
    assert (result.exit_code, Path("out").exists()) == (1, False)


def test_a_full_disk_at_the_last_part_leaves_none(build, monkeypatch):
    calls = iter([None, None, None, OSError(28, "No space left on device")])

    def fsync(_):
        if failure := next(calls):
            raise failure

    monkeypatch.setattr(os, "fsync", fsync)
    result = build(map(row, (1, 2, 3)), "--max-per-file", 1, "-o", "out")
    assert "day-003.xml: no space left on device" in result.stderr
    assert not Path("out").exists()


@pytest.mark.parametrize("output", ["out", "out/day.xml"])
def test_parts_of_an_earlier_run_are_refused_even_with_force(build, output):
    build(map(row, (1, 2, 3)), "--max-per-file", 1, "-o", output)
    before = hours_in("out")
    result = build([row(8)], "--max-per-file", 1, "-o", output, "--force")
    assert (result.exit_code, hours_in("out")) == (2, before)
    assert "out holds parts of an earlier run, such as day-001.xml" in result.stderr


def test_each_part_of_an_otc_batch_has_its_own_message_code(run, samples):
    options = ("--operator", "OE1", "--at", "2027-04-02T09:00", "--max-per-file", 1, "-o", "out")
    run("build", "mte-otc", samples / "sheets/mte-otc.csv", *options)
    assert len({xmltools.read(path).code for path in Path("out").iterdir()}) == 2


@pytest.mark.parametrize(
    ("level", "exit_code", "shown"), [("off", 0, False), ("warning", 0, True), ("error", 1, True)]
)
def test_the_settings_switch_a_rule_off_or_raise_it(build, level, exit_code, shown):
    Path("xmltools.toml").write_text(f'[rules]\nidentical-offers = "{level}"\n')
    result = build([row(8), row(8)], "--dry-run")
    assert result.exit_code == exit_code
    assert (f"day.csv:3: {level} identical-offers" in result.stderr) is shown
    assert ("identical-offers" in result.stderr) is shown


def test_the_settings_cannot_switch_off_a_bad_cell(build):
    Path("xmltools.toml").write_text('[rules]\nbad-cell = "off"\n')
    result = build([row(8, unit="#N/A")], "-o", "out.xml")
    assert "bad-cell" in result.stderr
    assert not Path("out.xml").exists()


@pytest.mark.parametrize(
    ("there", "options", "words"),
    [("day.xml", [], "already exists"), ("day-001.xml", ["--max-per-file", 2], "an earlier run")],
)
def test_a_dry_run_fails_where_the_real_one_would(run, samples, there, options, words):
    command = ["build", "lts-offer", samples / "sheets/lts-offer.csv", "--operator", "OE00001"]
    command += ["--at", "2027-04-02T15:30", "--dry-run", "-o", "day.xml", *options]
    assert (run(*command).exit_code, list(Path().iterdir())) == (0, [])
    Path(there).touch()
    result = run(*command)
    assert (result.exit_code, words in result.stderr) == (2, True)


def test_against_tells_a_buy_from_a_sell_of_the_same_otc_trade(run):
    settings = xmltools.Settings(operator="OE1", mte={"positive": "buy"})
    trade = {"product": "BL-Y-2090", "price": 90, "quantity": 5, "expiry": "2089-01-01T10:00"}
    trade |= {"counterparty": "OE2", "otc_code": "a"}
    xmltools.build("mte-otc", [trade | {"side": "sell"}], "sent/a.xml", settings=settings)
    rows = [trade | {"side": "buy"}, trade | {"side": "sell"}]
    batch = xmltools.build("mte-otc", rows, against="sent", again=True, settings=settings)
    assert [(each.rule, each.line) for each in batch.findings] == [("already-sent", 2)]


def test_against_knows_a_umm(run, samples):
    command = ("build", "umm-gas", samples / "sheets/umm-gas.csv", "--at", "2027-04-02T09:00")
    run(*command, "-o", "sent/first.xml")
    assert run(*command, "--against", "sent", "--dry-run").stderr.count("already-sent") == 2


@pytest.mark.parametrize(
    ("kind", "basket", "words"),
    [
        ("lts-offer", "lnked", "basket must be none, valid or linked"),
        ("lts-program", "valid", "lts-program has no baskets"),
        ("mte-otc", "valid", "mte-otc has no baskets"),
    ],
)
def test_a_basket_is_refused_where_there_is_none(kind, basket, words):
    with pytest.raises(xmltools.UsageError, match=words):
        xmltools.build(kind, [], basket=basket)
