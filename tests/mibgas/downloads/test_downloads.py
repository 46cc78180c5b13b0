from datetime import date, datetime, timedelta
from pathlib import Path

import pytest

import xmltools
from tests.mibgas.specimens import enveloped, on_disk, services
from xmltools import mibgas
from xmltools.mibgas.downloads.saving import submission_number
from xmltools.periods import MADRID

MONDAY, TUESDAY, THURSDAY = date(2027, 4, 5), date(2027, 4, 6), date(2027, 4, 8)


def test_a_download_without_refresh_fetches_only_what_is_missing(sandbox, gas, tmp_path):
    steps = []
    first = gas.download(
        "prices", MONDAY, THURSDAY, tmp_path, progress=lambda *s: steps.append(s[:2])
    )
    assert on_disk(tmp_path) == [f"Prices_2027040{day}.1.xml" for day in (5, 6, 7)]
    assert (first.not_published, steps[0], steps[-1]) == (["Prices_ of 2027-04-08"], (0, 4), (4, 4))
    assert xmltools.read(first.new[1]) == gas.query(5200, FechaSesion=TUESDAY)
    first.new[0].unlink()
    sandbox.requests.clear()
    second = gas.download("Prices_", MONDAY, TUESDAY, tmp_path, refresh=False)
    assert (second.new, second.present, len(services(sandbox, "Resultados"))) == (
        first.new[:1],
        first.new[1:2],
        1,
    )


def test_a_download_finds_a_later_version(sandbox, gas, tmp_path):
    gas.download("all", MONDAY, MONDAY, tmp_path)
    name = sandbox.republish("Annotations_", MONDAY)
    assert gas.download("all", MONDAY, MONDAY, tmp_path, refresh=False).new == []
    assert gas.download("all", MONDAY, MONDAY, tmp_path).new == [tmp_path / name]
    again = gas.download("all", MONDAY, MONDAY, tmp_path)
    assert (again.new, len(again.present)) == ([], 3)


def test_the_commands_fetch_later_versions_unless_told_not_to(cli, mibgas_sandbox):
    def new(*option):
        results = cli("download", "Prices", "--from", "-2", "-o", "out", *option)
        invoices = cli("billing", "--from", "today", "-o", "out", *option)
        assert (results.exit_code, invoices.exit_code) == (0, 0)
        return [Path(line) for line in (results.stdout + invoices.stdout).splitlines()]

    mibgas_sandbox.publish_document("NOTE", pdf=b"first")
    new()
    name = mibgas_sandbox.republish("Prices_", datetime.now(MADRID).date() - timedelta(days=2))
    mibgas_sandbox.publish_document("NOTE", pdf=b"second")
    assert new("--no-refresh") == []
    prices, note = new()
    assert (prices.name, note.read_bytes()) == (name, b"second")
    assert new("--refresh") == []


def test_a_file_that_we_hold_and_the_server_denies_is_not_called_the_latest(sandbox, gas, tmp_path):
    gas.download("Prices", MONDAY, MONDAY, tmp_path)
    sandbox.fault("M-INFO-NO-DISPONIBLE", service="Resultados")
    with pytest.raises(mibgas.SoapFault, match="Prices_ of 2027-04-05"):
        gas.download("Prices", MONDAY, MONDAY, tmp_path)


def test_one_failure_does_not_stop_the_rest_and_is_raised(sandbox, gas, tmp_path):
    sandbox.fault("M-PERMISO", "no", service="Resultados")
    with pytest.raises(mibgas.SoapFault, match="Prices_ of 2027-04-05: MIBGAS answers M-PERMISO"):
        gas.download("Prices", MONDAY, TUESDAY, tmp_path)
    assert on_disk(tmp_path) == ["Prices_20270406.1.xml"]


def test_another_days_file_is_never_saved_as_this_ones(sandbox, gas, tmp_path, samples):
    sandbox.reply(enveloped((samples / "mibgas/prices.xml").read_bytes()), service="Resultados")
    with pytest.raises(mibgas.BadReply, match="that of 2027-04-02 came"):
        gas.download("Prices", MONDAY, MONDAY, tmp_path)
    assert on_disk(tmp_path) == []


def test_a_results_file_that_we_cannot_read_is_still_saved_whole(
    sandbox, gas, tmp_path, samples, caplog
):
    data = (samples / "mibgas/prices.xml").read_bytes().replace(b'<Price v="', b'<New/><Price v="x')
    sandbox.reply(enveloped(data), service="Resultados")
    (path,) = gas.download("Prices", date(2027, 4, 2), date(2027, 4, 2), tmp_path).new
    assert path.read_bytes().count(b'<New/><Price v="x') == 4
    assert "it is saved as it came" in caplog.text


def test_billing_takes_each_format_of_each_list_once(sandbox, gas, tmp_path):
    sandbox.publish_document("NOTE", pdf=b"%PDF")
    assert (
        len(gas.billing(date(2027, 4, 1), THURSDAY, tmp_path, scopes="REMIT", formats="xml").new)
        == 1
    )
    gas.billing(date(2027, 4, 1), THURSDAY, tmp_path, refresh=False)
    assert on_disk(tmp_path) == sorted(
        n for n in sandbox.published(date(2027, 4, 1)) if n[0] in "FN"
    )
    assert len(services(sandbox, "Anexo")) == len(on_disk(tmp_path)) == 7
    again = gas.billing(date(2027, 4, 1), THURSDAY, tmp_path)
    assert (again.new, len(again.present)) == ([], 7)


def table(*rows, code=3190):
    body = "".join(
        "<Fila>" + "".join(f'<Txt n="{n}" v="{v}"/>' for n, v in row.items()) + "</Fila>"
        for row in rows
    )
    root = "RespuestaEjecucionConsultaEncolumnada"
    return enveloped(f'<{root}><CodConsulta v="{code}"/>{body}</{root}>'.encode())


def test_a_lists_columns_are_recognised_or_named_in_the_settings(sandbox, tmp_path):
    row = {"título": "FCG_20270405_AGE1", "¿pdf?": "Sí", "xml": "N"}
    sandbox.reply(table(row, dict.fromkeys(row, "")), service="Encolumnada", times=2)
    with (
        sandbox.client() as gas,
        pytest.raises(mibgas.BadReply, match=r"as document under \[mibgas.columns\]"),
    ):
        gas.billing(MONDAY, MONDAY, tmp_path, scopes="3190")
    with sandbox.client(columns={"document": "Titulo"}) as gas:
        gas.billing(MONDAY, MONDAY, tmp_path, scopes="3190")
    assert on_disk(tmp_path) == ["FCG_20270405_AGE1.PDF"]


def test_remit_fetches_a_receipt_when_it_has_come(sandbox, gas, tmp_path):
    today = sandbox.now().date()
    assert [path.name.split("_")[1] for path in gas.remit(TUESDAY, today, tmp_path).new] == [
        "submission",
        "receipt",
        "submission",
    ]
    sandbox.advance(THURSDAY - today)
    again = gas.remit(TUESDAY, today, tmp_path)
    assert ([path.name.split("_")[1] for path in again.new], len(again.present)) == (["receipt"], 3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["download", "Price", "--from", "2027-04-05"], "did you mean Prices_?"),
        (["download", "all", "--from", "2027-04-05", "--to", "2027-04-04"], "before it starts"),
        (["billing", "--scope", "NEW", "--from", "2027-04-05"], "is not under [mibgas.scopes]"),
    ],
)
def test_wrong_usage_is_named(cli, arguments, words):
    result = cli(*arguments, "-o", "out")
    assert (result.exit_code, words in result.stderr) == (2, True)


def test_another_sort_of_file_is_never_saved_as_this_one(sandbox, gas, tmp_path, samples):
    sandbox.reply(enveloped((samples / "mibgas/prices.xml").read_bytes()), service="Resultados")
    with pytest.raises(mibgas.BadReply, match="Transactions were asked for"):
        gas.download("Transactions", date(2027, 4, 2), date(2027, 4, 2), tmp_path)


def test_no_row_is_dropped_for_a_cell_that_looks_like_a_total(sandbox, gas, tmp_path):
    sandbox.publish_document("SUMA", pdf=b"%PDF")
    row = {"Agente": "TOTAL", "Nombre": "FCG_20270405_AGE1", "PDF": "S", "XML": ""}
    sandbox.reply(table(row, row | {"Nombre": "SUMA"}), service="Encolumnada")
    gas.billing(MONDAY, MONDAY, tmp_path, scopes="3190")
    assert on_disk(tmp_path) == ["FCG_20270405_AGE1.PDF", "SUMA.PDF"]
    row = {"agente": "TOTAL", "secmens": MONDAY.toordinal() * 2, "secresp": ""}
    sandbox.reply(table(row, code=3200), service="Encolumnada")
    assert len(gas.remit(MONDAY, MONDAY, tmp_path).new) == 1


@pytest.mark.parametrize(
    ("odd", "words"),
    [
        ({"PDF": "*"}, "neither yes nor no"),
        ({"PDF": 2}, "neither yes nor no"),
        ({"Nombre": ""}, "without a name"),
    ],
)
def test_an_odd_row_is_an_error_that_costs_no_other(sandbox, gas, tmp_path, odd, words):
    row = {"Nombre": "FCG_20270405_AGE1", "PDF": "S", "XML": ""}
    sandbox.reply(table(row | odd, row), service="Encolumnada")
    with pytest.raises(mibgas.BadReply, match=words):
        gas.billing(MONDAY, MONDAY, tmp_path, scopes="3190")
    assert on_disk(tmp_path) == ["FCG_20270405_AGE1.PDF"]


def test_a_remit_number_is_read_or_refused(sandbox, gas, tmp_path):
    number = MONDAY.toordinal() * 2
    sandbox.reply(
        table({"secmens": f" {number}.0", "sec_respuesta": number + 1}, code=3200),
        service="Encolumnada",
    )
    assert len(gas.remit(MONDAY, MONDAY, tmp_path).new) == 2
    sandbox.reply(table({"secmens": "12-A"}, code=3200), service="Encolumnada")
    with pytest.raises(mibgas.BadReply, match='gives "12-A" as a secmens'):
        gas.remit(MONDAY, MONDAY, tmp_path)


def test_remit_takes_relative_days_and_names_what_has_no_receipt(cli):
    result = cli("remit", "--from", "-2", "--to", "today", "-o", "out")
    today = datetime.now(MADRID).date()
    first = (today.toordinal() - 2) * 2
    assert f"no receipt yet: submission {first + 4} of {today}\n5 new files" in result.stderr
    tied = sorted(map(submission_number, on_disk(Path("out"))))
    assert tied == [first, first, first + 2, first + 2, first + 4]


def test_the_settings_name_more_codes_for_a_day_without_a_file(sandbox, tmp_path):
    sandbox.fault("M-FESTIVO", service="Resultados")
    with sandbox.client(not_published=["M-FESTIVO"]) as gas:
        result = gas.download("Prices", MONDAY, MONDAY, tmp_path)
    assert result.not_published == ["Prices_ of 2027-04-05"]


def test_the_settings_give_a_parameter(sandbox, tmp_path):
    with sandbox.client(parameters={"fechapublicacion": "2027-04-05"}) as gas:
        sandbox.reply(table(), service="Encolumnada")
        gas.billing(TUESDAY, TUESDAY, tmp_path, scopes="3190")
    assert b'n="FechaPublicacion" v="2027-04-05"' in services(sandbox, "Encolumnada")[0].body


def test_the_settings_name_the_scopes_to_poll_for(sandbox, tmp_path):
    sandbox.publish_document("FEE", "REMIT", pdf=b"%PDF")
    sandbox.publish_document("INVOICE", pdf=b"%PDF")
    with sandbox.client(subscribe=["REMIT"]) as gas:
        gas.sync(tmp_path)
    assert on_disk(tmp_path / "billing") == ["FEE.PDF"]


def test_the_settings_name_the_columns_of_the_remit_list(sandbox, tmp_path):
    number = MONDAY.toordinal() * 2
    sandbox.reply(table({"Envío": number, "Acuse": number + 1}, code=3200), service="Encolumnada")
    with sandbox.client(columns={"secmens": "envio", "secresp": "acuse"}) as gas:
        assert len(gas.remit(MONDAY, MONDAY, tmp_path).new) == 2


def test_a_query_with_a_cell_of_an_unknown_type_is_refused(cli, mibgas_sandbox):
    cell = b'<Dec n="UltPrc" v="31.2"/></Fila>'
    reply = table({"CdProd": "GDAES"}, code=3101).replace(b"</Fila>", cell)
    mibgas_sandbox.reply(reply, service="Encolumnada")
    result = cli("query", 3101, "FechaSesion=today")
    assert (result.exit_code, "misnamed-data" in result.stderr) == (1, True)


@pytest.mark.parametrize(
    "cell", [b'<Fec n="DiaGas" v="10000-01-01"/>', b'<Remark text="provisional"/>']
)
def test_a_query_that_loses_a_value_shows_the_rest_and_exits_4(cli, mibgas_sandbox, cell):
    reply = table({"CdProd": "GDAES"}, code=3101).replace(b"</Fila>", cell + b"</Fila>")
    mibgas_sandbox.reply(reply, service="Encolumnada", times=2)
    result = cli("query", 3101, "FechaSesion=today")
    assert (result.exit_code, "GDAES" in result.stdout, "warning" in result.stderr) == (
        4,
        True,
        True,
    )
    with mibgas_sandbox.config.open("a") as config:
        config.write('[rules]\nbad-value = "off"\nunknown-element = "off"\n')
    assert cli("query", 3101, "FechaSesion=today").exit_code == 0


@pytest.mark.parametrize("nothing", [b"", b"\r\n"])
def test_an_empty_attachment_is_never_saved(sandbox, gas, tmp_path, nothing):
    sandbox.publish_document("NOTE", pdf=nothing)
    sandbox._market.settlement.remit_file = lambda *_, **__: nothing
    for fetch in (
        lambda: gas.billing("today", "today", tmp_path / "out"),
        lambda: gas.remit("today", "today", tmp_path / "out"),
        lambda: gas.query(3191, NombreArchivo="NOTE"),
    ):
        with pytest.raises(mibgas.BadReply, match="is empty"):
            fetch()
    assert on_disk(tmp_path / "out") == []


def test_an_empty_file_in_the_folder_is_fetched_again(gas, tmp_path):
    (path,) = gas.remit("today", "today", tmp_path).new
    report = path.read_bytes()
    path.write_bytes(b"")
    assert [each.read_bytes() for each in gas.remit("today", "today", tmp_path).new] == [report]


def test_a_receipt_without_its_submissions_number_is_renamed_and_not_doubled(gas, tmp_path):
    _, receipt = gas.remit(MONDAY, MONDAY, tmp_path).new
    names = on_disk(tmp_path)
    receipt.rename(tmp_path / receipt.name.replace(f"for_{submission_number(receipt.name)}_", ""))
    assert gas.remit(MONDAY, MONDAY, tmp_path).new == [receipt]
    assert on_disk(tmp_path) == names


def test_another_days_attachment_is_never_saved_as_this_ones(sandbox, gas, tmp_path, samples):
    types = (samples / "mibgas/file-types.xml").read_bytes().replace(b'"RES"', b'"ANEXO"')
    sandbox.reply(enveloped(types), service="TiposFicheros")
    name = b'<AtributosFicheroAnexo><Nombre v="Prices_20270402.1.xml"/></AtributosFicheroAnexo>'
    root = b"RespuestaEjecucionConsultaAnexo"
    message = b'<%s><CodConsulta v="5200"/>%s</%s>' % (root, name, root)
    body = b"--B\r\n\r\n%s\r\n--B\r\n\r\n<a/>\r\n--B--" % message
    sandbox.reply(body, headers={"Content-Type": "multipart/related; boundary=B"}, service="Anexo")
    with pytest.raises(mibgas.BadReply, match=r'but "Prices_20270402\.1\.xml" came'):
        gas.download("Prices", MONDAY, MONDAY, tmp_path)
