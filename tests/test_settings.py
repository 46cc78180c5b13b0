from decimal import Decimal
from pathlib import Path

import pytest

import xmltools
from tests.gme.specimens import OFFERS, SAMPLES
from xmltools import Settings
from xmltools.api.options import Options
from xmltools.settings.keywords import SettingsKeywords

TOML = 'company = "Società"\nxsd = "official"\n[limits]\nmax_price = 0.1\n[lts.codes]\nbuy = "B"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_gives_exact_numbers_and_paths_from_its_own_folder(tmp_path, encoding):
    (path := tmp_path / "xmltools.toml").write_text(TOML, encoding)
    assert Settings.load(path) == Settings(
        company="Società",
        xsd=tmp_path / "official",
        limits={"max_price": Decimal("0.1")},
        lts={"codes": {"buy": "B"}},
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('operater = "A"', "operater: there is no such setting; did you mean operator?"),
        (
            "[limits]\nmax_qty = 1",
            "limits.max_qty: there is no such setting; did you mean max_quantity?",
        ),
        ("[limits]\nmin_price = 2\nmax_price = 1", "min_price 2 is above max_price 1"),
        ('[limits]\nmax_price = "1,5"', "limits.max_price: should be a valid decimal"),
        ('[rules]\nempty-edit = "no"', "rules.empty-edit: should be 'off', 'warning' or 'error'"),
        ('[rules]\nempty-edits = "off"', 'no rule "empty-edits"; did you mean empty-edit?'),
        ('timezone = "Rome"', '"Rome" is not a time zone'),
        ('encoding = "latin-99"', '"latin-99" is not an encoding'),
        ("operator = OE1", "xmltools.toml: Invalid value (at line 1"),
        ('company = "Società"', "xmltools.toml is not UTF-8"),
    ],
)
def test_a_wrong_setting_is_wrong_usage_and_is_named(run, text, message):
    Path("xmltools.toml").write_text(text, "latin-1")
    result = run("validate", SAMPLES / OFFERS)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_named_file_must_exist(run):
    result = run("--config", "mine.toml", "validate", SAMPLES / OFFERS)
    assert result.exit_code == 2
    assert "cannot read mine.toml" in result.stderr


@pytest.mark.parametrize(
    ("before", "variables", "after", "operator"),
    [
        ([], {}, [], "FILE"),
        (["--config", "mine.toml"], {}, [], "MINE"),
        ([], {"XMLTOOLS_OPERATOR": "VARIABLE"}, [], "VARIABLE"),
        ([], {"XMLTOOLS_OPERATOR": "VARIABLE"}, ["--operator", "OPTION"], "OPTION"),
    ],
)
def test_an_option_wins_over_a_variable_over_the_file(run, before, variables, after, operator):
    Path("xmltools.toml").write_text('operator = "FILE"')
    Path("mine.toml").write_text('operator = "MINE"')
    sheet = SAMPLES / "sheets" / "lts-warranty.csv"
    run(*before, "build", "lts-warranty", sheet, "-o", "w.xml", *after, env=variables)
    assert xmltools.read("w.xml").sender.operator == operator


def test_only_the_command_line_looks_for_the_file(run):
    Path("xmltools.toml").write_text("[limits]\nmax_price = 100")
    assert ":52: error price-limit" in run("validate", SAMPLES / OFFERS).stdout
    assert xmltools.validate(SAMPLES / OFFERS) == []


def test_replace_checks_the_new_values_and_keeps_the_others():
    settings = Settings(operator="A", limits={"units": ["U"]})
    assert settings.replace(user="B") == Settings(operator="A", user="B", limits={"units": ["U"]})
    with pytest.raises(xmltools.UsageError, match="resolution: should be 'hour' or 'quarter'"):
        settings.replace(resolution="day")


def test_type_checkers_know_every_setting_as_a_keyword():
    assert SettingsKeywords.__optional_keys__ == set(Settings.model_fields)
    # `build` has an argument of its own for `against`.
    assert Options.__optional_keys__ ^ set(Settings.model_fields) == {"settings", "against"}
