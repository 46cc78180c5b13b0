"""`send`: each file goes out once, and its answer is kept beside it."""

import json
import shlex
import shutil
import sys
import threading
import time
from datetime import datetime, timedelta
from pathlib import Path

import pytest

import xmltools
from tests.gme.lts.desk import DAY, NOON, lines, reply
from xmltools.gme.outbox.uploaders import split_command
from xmltools.sandbox.gme import Sandbox

NOW = NOON + timedelta(minutes=10)
SANDBOX = shlex.join([sys.executable, "-m", "xmltools", "sandbox", "gme", "--dir", "gme"])


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("downloads").mkdir()


@pytest.fixture
def gme():
    with Sandbox("gme", at=NOW, watch=False) as sandbox:
        yield sandbox


def build(kind, name, minute, *rows, **options):
    """Without a name, the file gets a new one in the outbox."""
    at = NOON + timedelta(minutes=minute)
    return xmltools.build(kind, rows, f"out/{name}", operator="OE1", at=at, **options)


def program(name, minute, quantity, hour=5, unit="UP_A", **options):
    row = {"flow_date": DAY, "unit": unit, "hour": hour, "direction": "I", "quantity": quantity}
    return build("lts-program", name, minute, row, **options)


def offer(name, minute, hour=5, **more):
    row = {"flow_date": DAY, "zone": "SUD", "hour": hour, "side": "S", "quantity": 5, "price": 90}
    return build("lts-offer", name, minute, row | more)


def send(source="out", **options):
    return xmltools.send(source, "sent", **{"at": NOW, "wait": 0} | options)


def states(result):
    return [f"{file.path.name} {file.state}" for file in result.files]


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir() if path.name[0] != ".")


def lose(request):
    return None


def python(code):
    return shlex.join([sys.executable, "-c", code])


def test_files_go_in_the_order_of_their_building_and_keep_their_answers(gme):
    program("z.xml", 0, 10)
    program("a.xml", 1, 20)
    seen = []
    result = send(via=gme.uploader, on_file=lambda file: seen.append((file.state, names("out"))))
    assert states(result) == ["z.xml accepted", "a.xml accepted"]
    assert seen == [("accepted", ["a.xml"]), ("accepted", [])]
    assert names("sent")[:3] == ["a.ack.xml", "a.sent.json", "a.xml"]
    record = json.loads(Path("sent/a.sent.json").read_text())
    assert (datetime.fromisoformat(record["at"]), "@" in record["by"]) == (NOW, True)
    assert lines(xmltools.position("sent"), "quantity state") == ["20 accepted"]
    assert not (result.in_doubt or result.failed)


def test_the_hourly_job_is_two_short_commands_with_the_sandbox_as_uploader(run):
    via = json.dumps([*shlex.split(SANDBOX), "--at", NOW.isoformat()])
    Path("xmltools.toml").write_text(
        f'operator = "OE1"\n[send]\noutbox = "out"\narchive = "sent"\nvia = {via}'
    )
    Path("plan.csv").write_text(f"flow_date,unit,hour,direction,quantity\n{DAY},UP_A,5,I,10\n")
    for hour, said in enumerate(["1 row: 1 accepted", "nothing to send"]):
        at = ("--at", NOON + timedelta(hours=hour))
        assert run("build", "lts-program", "plan.csv", "--changes-from", *at).exit_code == 0
        result = run("send", *at)
        assert (result.exit_code, said in result.stderr) == (0, True)
    assert names("sent")[-1] == "20270604-120000Z-001-plan.xml"


def test_an_mte_request_is_sent_too(gme, run):
    row = {"product": "BL-M-2027-10", "price": 100, "quantity": 5, "counterparty": "OE2"}
    row |= {"otc_code": "secret", "expiry": NOON + timedelta(hours=5)}
    build("mte-otc", "a.xml", 0, row)
    build("mte-otc", "b.xml", 1, row | {"quantity": 6})
    build("mte-otc", "c.xml", 2, row | {"counterparty": "OE3"})
    gme.drop()
    assert states(send(via=gme.uploader)) == ["a.xml unknown", "b.xml held", "c.xml accepted"]
    xmltools.resolve("sent/a.xml", "accepted")
    assert states(send(via=gme.uploader)) == ["b.xml accepted"]
    assert states(send("sent/b.xml", via=lose, again=True)) == ["b-2.xml unknown"]
    assert xmltools.reconcile("sent", at=NOW + timedelta(minutes=1)).unanswered == 1
    build("mte-otc", "d.xml", 3, row | {"counterparty": "OE4"})
    send(via=lose)
    xmltools.resolve("sent/d.xml", "not-uploaded")
    assert states(send("sent/d.xml", via=gme.uploader, again=True)) == ["d-2.xml accepted"]
    result = xmltools.reconcile("sent/d*", at=NOW + timedelta(minutes=1))
    assert (lines(result, "file outcome"), result.findings) == (["d-2.xml accepted"], ())


def test_a_rejection_is_exit_1_and_holds_nothing_back(run):
    program("a.xml", 0, 10)
    program("b.xml", 1, 20)
    at = f"--at {NOW.isoformat()}"
    result = run("send", "out", "--to", "sent", "--via", f"{SANDBOX} {at} --reject 1", *at.split())
    assert result.exit_code == 1
    assert result.stderr.count("1 row: 0 accepted, 1 rejected, 0 unanswered\n  row 1: ") == 2


def test_an_empty_outbox_is_exit_0(run):
    Path("out").mkdir()
    result = run("send", "out", "--to", "sent")
    assert (result.exit_code, result.stderr) == (0, "nothing to send\n")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("out", "name the archive"),
        ("--to sent", "name the outbox"),
        ("out --to sent", "give --inbox or --via"),
        ("outt --to sent --inbox downloads", "no file matches"),
        ("out --to out --inbox downloads", "is the outbox"),
        ("out --to sent --inbox nowhere", "is not a folder"),
        ("out --to sent --via no-such-uploader", "nothing was sent"),
        ("out --to sent --via ./not-a-program", "nothing was sent"),
        ("out --to sent --via 'a", "cannot be split"),
    ],
)
def test_what_cannot_start_has_sent_nothing(run, arguments, words):
    program("a.xml", 0, 10)
    Path("not-a-program").write_text("no first line that names an interpreter")
    Path("not-a-program").chmod(0o755)
    result = run("send", *arguments.split(), "--at", NOW)
    assert (result.exit_code, words in result.stderr) == (2, True), result.stderr
    assert names("out") == ["a.xml"]
    assert [path.name for path in Path().glob("sent/*") if path.name != ".send.lock"] == []


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("print('half'); exit(3)", "ended with exit code 3 (see "),
        ("print('<html>Login</html>')", "what the uploader gave is not an answer"),
        ("pass", "no answer came"),
        ("import sys; print(open(sys.argv[1]).read())", "is no reply of GME's"),
        ("print(open('other.xml').read())", "it answers Offer at position 1"),
    ],
)
def test_a_failing_uploader_means_unknown_until_it_is_resolved(run, code, words):
    program("a.xml", 0, 10)
    reply("other.xml", 11, "Offer", "A")
    command = ("send", "out", "--to", "sent", "--via", python(code), "--at", NOW)
    result = run(*command)
    assert (result.exit_code, words in result.stderr) == (4, True), result.stderr
    later = run(*command)
    assert (later.exit_code, "xmltools resolve" in later.stderr) == (4, True)
    assert run("resolve", "sent/a.xml", "--not-uploaded").exit_code == 0
    assert run(*command).exit_code == 0


def test_an_uploader_that_hangs_is_stopped(monkeypatch):
    monkeypatch.setattr("xmltools.gme.outbox.uploaders._LEAST_SECONDS", 0.2)
    program("a.xml", 0, 10)
    (file,) = send(via=python("import time; time.sleep(600)")).files
    assert (file.state, "was stopped" in file.summary) == ("unknown", True)


@pytest.mark.parametrize(
    ("via", "exit_code"),
    [
        (python("print('connecting'); exit(1)"), 4),
        (python("exit(1)"), 4),
        (f"{SANDBOX} --at {NOW.isoformat()}", 0),
    ],
    ids=["prints and fails", "fails", "answers"],
)
def test_output_that_windows_holds_open_does_not_hide_the_outcome(run, monkeypatch, via, exit_code):
    def refusing(method):
        def call(path, *arguments, **options):
            if path.suffix == ".output":
                raise PermissionError("used by another process")
            return method(path, *arguments, **options)

        return call

    monkeypatch.setattr(Path, "rename", refusing(Path.rename))
    monkeypatch.setattr(Path, "unlink", refusing(Path.unlink))
    program("a.xml", 0, 10)
    for _ in range(2):
        assert run("send", "out", "--to", "sent", "--via", via, "--at", NOW).exit_code == exit_code
    assert names("out") == []


def test_a_function_that_raises_or_repeats_an_old_answer_means_unknown(gme):
    for number, name in enumerate("abc"):
        program(f"{name}.xml", number, 10, hour=1 + number)
    ways = iter([gme.uploader, lambda _: Path("sent/a.ack.xml"), lambda _: 1 / 0])
    result = send(via=lambda request: next(ways)(request))
    assert states(result) == ["a.xml accepted", "b.xml unknown", "c.xml unknown"]
    assert [path.name for path in result.unanswered] == ["b.xml", "c.xml"]


def test_a_windows_path_keeps_its_backslashes():
    command = r""""C:\Program Files\up.exe" --dir C:\l'altra\x"""
    assert split_command(command, is_windows=True) == [
        r"C:\Program Files\up.exe",
        "--dir",
        r"C:\l'altra\x",
    ]
    assert split_command(r"up 'a b' c\ d #e", is_windows=False) == ["up", "a b", "c d", "#e"]


def test_only_files_that_touch_the_same_wait_and_a_revocation_always_goes(gme):
    offer("live.xml", 0, hour=1)
    send(via=gme.uploader)
    program("lost.xml", 0, 10)
    build("lts-change", "lost-edit.xml", 0, {"offer_id": 700001, "operation": "hide"})
    send(via=lose)
    quarter = {"flow_date": DAY, "unit": "UP_A", "direction": "I", "quantity": 1}
    build("lts-program", "same.xml", 1, quarter | {"qh": 18}, quarter | {"qh": 30})
    program("behind.xml", 2, 10, hour=8)
    program("other-hour.xml", 3, 10, hour=6)
    program("other-unit.xml", 4, 10, unit="UP_B")
    build("lts-change", "edit.xml", 5, {"offer_id": 700001, "operation": "edit", "price": 1})
    build("lts-change", "revoke.xml", 6, {"offer_id": 700001, "operation": "revoke"})
    assert states(send(via=gme.uploader)) == [
        "same.xml held",
        "behind.xml held",
        "other-hour.xml accepted",
        "other-unit.xml accepted",
        "edit.xml held",
        "revoke.xml accepted",
    ]
    xmltools.resolve("sent/lost.xml", "not-uploaded")
    assert states(send(via=gme.uploader))[:2] == ["same.xml accepted", "behind.xml accepted"]


@pytest.mark.parametrize("is_answered", [True, False])
def test_a_copy_is_set_aside_whatever_its_name_and_line_ends(gme, is_answered):
    offer("a.xml", 0)
    data = Path("out/a.xml").read_bytes()
    Path("out/b.xml").write_bytes(data)
    via = gme.uploader if is_answered else lose
    assert states(send(via=via))[1:] == ["b.xml.set-aside set-aside"]
    Path("out/b.xml").write_bytes(data.replace(b"\n", b"\r\n\t"))
    result = send(via=gme.uploader)
    assert (states(result), result.failed) == (["b.xml.set-aside-2 set-aside"], True)
    assert states(send("sent/a.xml", via=gme.uploader)) == ["a.xml set-aside"]
    Path("sent/a.xml").rename("out/c.xml")
    assert states(send(via=gme.uploader)) == ["c.xml.set-aside set-aside"]
    assert len(gme.requests) == is_answered


def test_a_file_that_has_its_answer_beside_it_went_out_by_hand(gme):
    offer("a.xml", 0)
    reply("out/a.ack.xml", 1, "Offer", "A")
    assert states(send(via=gme.uploader)) == ["a.xml set-aside"]
    assert names("out") == ["a.ack.xml", "a.xml"]


@pytest.mark.parametrize("was_rejected", [True, False])
def test_again_sends_a_copy_under_a_name_of_its_own(gme, was_rejected):
    offer("a.xml", 0)
    if was_rejected:
        gme.reject()
    send(via=gme.uploader)
    assert states(send("sent/a.xml", via=gme.uploader, again=True)) == ["a-2.xml accepted"]
    position = xmltools.position("sent", at=NOW)
    assert [row["offer_id"] for row in position.rows] == list(gme.offers)
    assert position.disagrees is not was_rejected
    assert states(send("sent/a.xml", via=lose, again=True)) == ["a-3.xml unknown"]
    assert lines(xmltools.position("sent", at=NOW), "state")[-1] == "in-doubt"


@pytest.mark.parametrize("old", ["a.xml", "A.XML", "a.ack.xml", "a.ack (1).xml"])
def test_a_name_in_use_gets_a_suffix(gme, old):
    reply(f"sent/{old}", -5000, "Offer", "R")
    before = Path("sent", old).read_bytes()
    offer("a.xml", 0)
    assert states(send(via=gme.uploader)) == ["a-2.xml accepted"]
    assert Path("sent", old).read_bytes() == before


def test_a_file_is_validated_as_of_now(gme):
    offer("expired.xml", 0, expiry=NOON + timedelta(minutes=5))
    offer("good.xml", 1)
    Path("out/cut.xml").write_bytes(Path("out/good.xml").read_bytes()[:-30])
    program("too-much.xml", 2, 99)
    result = send(via=gme.uploader, limits={"max_quantity": 50})
    assert [(file.state, *(each.rule for each in file.findings)) for file in result.files] == [
        ("set-aside", "expiry-in-the-past"),
        ("accepted",),
        ("set-aside", "quantity-limit"),
        ("set-aside", "malformed-xml"),
    ]
    assert (len(names("out")), send(via=gme.uploader).files) == (3, ())


@pytest.mark.parametrize(
    ("options", "state"),
    [
        ({}, "set-aside"),
        ({"ask": lambda question, choices: None}, "set-aside"),
        ({"ask": lambda question, choices: 0}, "accepted"),
        ({"send": {"max_age_minutes": 61}}, "accepted"),
    ],
)
def test_old_offers_go_only_if_a_person_confirms_them(gme, options, state):
    offer("a.xml", -51)
    program("b.xml", -300, 10)
    result = xmltools.send("out", "sent", via=gme.uploader, at=NOW, **options)
    assert [file.state for file in result.files] == ["accepted", state]


def test_the_parts_of_an_unfinished_batch_wait(gme):
    offer("day-001.xml", 0)
    Path("out/day.unfinished").touch()
    assert states(send(via=gme.uploader)) == ["day-001.xml held"]


def downloading(*answers):
    """An uploader that prints nothing, while these answers come to the inbox."""

    def upload(request):
        for name, *details in answers:
            reply(f"downloads/{name}", 11, *details)

    return upload


def test_by_hand_it_says_what_to_upload_and_waits_for_the_download(run):
    program("a.xml", 0, 10)
    Path("downloads/holiday.xml").write_text("<photos/>")
    Path("downloads/invoice.pdf").write_text("%PDF")

    def person():
        while not Path("sent/a.sent.json").exists():
            time.sleep(0.01)
        reply("whole.xml", 11, "Program", "A")
        Path("downloads/FA_123.xml").write_text(Path("whole.xml").read_text()[:100])
        time.sleep(0.3)
        shutil.copyfile("whole.xml", "downloads/FA_123.xml")

    thread = threading.Thread(target=person, daemon=True)
    thread.start()
    result = run("send", "out", "--to", "sent", "--inbox", "downloads", "--at", NOW)
    thread.join()
    assert result.exit_code == 0
    assert result.stderr.startswith(f"next: upload {Path('sent/a.xml')} to GME now")
    assert Path("sent/a.ack.xml").read_bytes() == Path("whole.xml").read_bytes()
    assert names("downloads") == ["holiday.xml", "invoice.pdf"]


@pytest.mark.parametrize("name_answers", [True, False])
def test_the_sandbox_plays_the_person_too(name_answers):
    program("a.xml", 0, 10)
    program("b.xml", 1, 20)
    with Sandbox("gme", at=NOW, name_answers=name_answers) as gme:
        result = xmltools.send("out", gme.upload, inbox=gme.download, at=NOW)
        assert states(result) == ["a.xml accepted", "b.xml accepted"]
        assert len(gme.requests) == 2


def test_an_answer_that_was_there_before_or_does_not_fit_is_left_alone():
    program("a.xml", 0, 10)
    reply("downloads/old.xml", 9, "Program", "A")

    def upload(request):
        shutil.copyfile("downloads/old.xml", "downloads/old (1).xml")
        reply("downloads/yesterday.xml", 1, "Program", "A")
        downloading(("offer.xml", "Offer", "A"), ("b.ack.xml", "Program", "A"))(request)

    assert states(send(via=upload, inbox="downloads")) == ["a.xml unknown"]
    assert len(names("downloads")) == 5


@pytest.mark.parametrize(("choice", "state"), [(None, "unknown"), (0, "accepted"), (1, "rejected")])
def test_if_two_fit_it_asks_or_leaves_them(choice, state):
    program("a.xml", 0, 10)
    via = downloading(("x.xml", "Program", "A"), ("y.xml", "Program", "R"))
    ask = None if choice is None else lambda question, choices: choice
    assert states(send(via=via, inbox="downloads", ask=ask)) == [f"a.xml {state}"]
    assert len(names("downloads")) == 1 + (choice is None)


def test_an_answer_that_also_fits_an_earlier_file_is_left(caplog):
    program("a.xml", 0, 10)
    send(via=lose)
    program("b.xml", 1, 10, hour=9)
    offer("c.xml", 2)
    ways = iter([downloading(("x.xml", "Program", "A")), downloading(("y.xml", "Offer", "A"))])
    result = send(via=lambda request: next(ways)(request), inbox="downloads")
    assert states(result) == ["b.xml unknown", "c.xml accepted"]
    assert "name it b.ack.xml" in caplog.text


@pytest.mark.parametrize("evidence", ["none", "name", "code", "person"])
def test_a_later_run_takes_an_answer_only_by_code_name_or_confirmation(evidence):
    code = program("a.xml", 0, 10, lts={"references": True}).messages[0].code
    send(via=lose)
    name = "a.ack.xml" if evidence == "name" else "x.xml"
    reply(f"downloads/{name}", 20, "Program", "A", code=code if evidence == "code" else None)
    ask = (lambda question, choices: 0) if evidence == "person" else None
    # Days later, so that only its hand-over brings the file to mind.
    result = send(inbox="downloads", ask=ask, at=NOW + timedelta(days=9))
    assert states(result) == ([] if evidence == "none" else ["a.xml accepted"])
    assert result.in_doubt is (evidence == "none")


@pytest.mark.parametrize(("minute", "state"), [(8, "unknown"), (11, "rejected")])
def test_an_early_answer_may_be_that_of_a_file_resolved_from_the_screen(minute, state):
    offer("a.xml", 0)
    send(via=lose)
    xmltools.resolve("sent/a.xml", "rejected")
    offer("b.xml", 1)
    result = send(via=lambda _: reply("downloads/x.xml", minute, "Offer", "R"), inbox="downloads")
    assert states(result) == [f"b.xml {state}"]


def test_a_real_answer_in_the_inbox_wins_over_what_was_resolved():
    offer("a.xml", 0)
    send(via=lose)
    xmltools.resolve("sent/a.xml", "not-uploaded")
    reply("downloads/a.ack.xml", 11, "Offer", 7)
    result = send(inbox="downloads")
    assert (states(result), result.failed) == (["a.xml accepted"], True)
    assert lines(xmltools.position("sent", at=NOW + timedelta(hours=1)), "offer_id") == ["7"]


@pytest.mark.parametrize("answer", [("OfferManagement", 700002), ("Offer", 700001)])
def test_an_answer_that_the_archive_shows_to_be_anothers_is_left(gme, answer):
    offer("a.xml", 0)
    offer("b.xml", 1, hour=6)
    send(via=gme.uploader)
    if answer[0] == "Offer":
        offer("c.xml", 2, hour=7)
    else:
        build("lts-change", "c.xml", 2, {"offer_id": 700001, "operation": "revoke"})
    assert states(send(via=downloading(("x.xml", *answer)), inbox="downloads")) == ["c.xml unknown"]


def test_a_later_run_does_not_trust_a_name_that_an_older_or_a_newer_file_had():
    reply("downloads/a.ack.xml", -1, "Program", "A")
    program("a.xml", 0, 10)
    send(via=lose, at=NOON)
    assert send(inbox="downloads").files == ()
    program("a.xml", 1, 10, hour=9)
    send(via=downloading(("a.ack.xml", "Program", "A")), inbox="downloads")
    assert send(inbox="downloads").files == ()


def test_an_uploader_may_move_the_request_to_a_folder_of_its_own(gme):
    def upload(request):
        return gme.uploader(request.replace("done.xml"))

    offer("a.xml", 0)
    gme.reject()
    assert states(send(via=upload)) == ["a.xml rejected"]
    offer("b.xml", 1)
    send(via=lose)
    Path("sent/b.xml").unlink()
    assert [path.name for path in send().unanswered] == ["b.xml"]


def test_a_link_in_the_outbox_is_archived_as_a_file_and_a_change_has_no_warning(gme):
    offer("a.xml", 0)
    build("lts-change", "b.xml", 1, {"offer_id": 700001, "operation": "revoke"})
    Path("out/a.xml").rename("real.xml")
    Path("out/a.xml").symlink_to("../real.xml")
    assert [(each.state, each.findings) for each in send(via=gme.uploader).files] == [
        ("accepted", ())
    ] * 2
    assert (names("out"), Path("sent/a.xml").is_symlink()) == ([], False)


def test_the_order_of_the_hand_overs_counts_where_two_answers_have_one_time():
    def upload(request):
        reply("answer.xml", 12, "Program", "A")
        return "answer.xml"

    for minute, quantity in ((1, 10), (0, 20)):
        program("a.xml", minute, quantity)
        send(via=upload, at=NOW - timedelta(minutes=minute))
    assert lines(xmltools.position("sent"), "quantity state") == ["20 accepted"]


def test_our_clock_may_be_a_little_ahead_of_gmes(gme):
    program("a.xml", 12, 10)
    assert states(send(via=gme.uploader, at=NOON + timedelta(minutes=12))) == ["a.xml accepted"]
    assert not xmltools.position("sent").in_doubt


def test_each_build_into_a_folder_gets_a_new_name_that_sorts_by_time():
    paths = [program("", minute, 10).paths[0] for minute in (0, 0, 0.5, 600)]
    assert list(map(Path, sorted(map(str, set(paths))))) == paths


def test_several_sheets_and_parts_get_new_names_too(run):
    rows = "".join(f"{DAY},UP_A,{hour},I,10\n" for hour in (5, 6))
    for name in ("b.csv", "a.csv"):
        Path(name).write_text(f"flow_date,unit,hour,direction,quantity\n{rows}")
    options = ("--operator", "OE1", "--at", NOON, "-o", "out/")
    assert run("build", "lts-program", "b.csv", "a.csv", *options).exit_code == 0
    assert run("build", "lts-program", "a.csv", "--max-per-file", 1, *options).exit_code == 0
    assert [name.removeprefix("20270604-120000Z-") for name in names("out")] == [
        "001-b.xml",
        "002-a.xml",
        "003-a-001.xml",
        "003-a-002.xml",
    ]


def test_what_waits_in_the_outbox_counts_as_pending(gme):
    program("", 0, 10)
    send(via=gme.uploader)
    later = {"changes_from": "sent"}
    assert not program("", 11, 10, **later).paths
    assert program("", 12, 20, **later).paths
    same = program("", 13, 20, **later)
    assert (same.paths, same.findings) == ((), ())
    assert "already waits" in program("", 13, 20, against="sent", dry_run=True).findings[0].message
    assert program("", 14, 10, **later).paths
    gme.advance(timedelta(minutes=5))
    send(via=gme.uploader, at=NOON + timedelta(minutes=15))
    assert {each.quantity for each in gme.programs.values()} == {10}
