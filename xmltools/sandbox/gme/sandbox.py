"""The running sandbox: its folders, its clock, and what a test can script."""

import logging
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal, Self

from xmltools import catalog, files, periods
from xmltools.errors import Error, OutputError, UsageError
from xmltools.findings import Problem
from xmltools.gme import lts, mte
from xmltools.gme.envelope import MessageType, Outcome, Refusal, Rejection, given_instant
from xmltools.loader.messages import without_limits
from xmltools.pipeline.sidecars import free_name_beside
from xmltools.pipeline.writing import render
from xmltools.sandbox.folder import locked
from xmltools.sandbox.gme import reasons
from xmltools.sandbox.gme.state import SandboxState, load_state, save_state
from xmltools.sandbox.gme.uploads import Message, UploadedFile, UploadFolder, digest, upload_key
from xmltools.settings import Settings, given_settings
from xmltools.xml.model import Model

_log = logging.getLogger(__name__)

_MOST_ERRORS = 10
_POLL_SECONDS = 0.05
_TICK = timedelta(milliseconds=1)
_EXCHANGES = {"lts": "IDGME", "mte": "IDGMEMTE"}


@dataclass(frozen=True)
class Received:
    """A file that the sandbox took from `upload`."""

    path: Path
    answers: tuple[Path, ...]
    """In `download`: one file, none if the answer was lost, or two if it was repeated."""


@dataclass
class _Script:
    """What happens to the next request."""

    rejections: dict[int | None, Rejection] = field(default_factory=dict)
    """By position. None stands for every position."""
    is_ignored: bool = False
    copies: int = 1

    def rejection(self, position: int) -> Rejection | None:
        return self.rejections.get(position) or self.rejections.get(None)


class Sandbox:
    """A stand-in for LTS and MTE, to be used in a `with` block. Its state stays in `folder`.

    `at` stops the clock at that time. With `watch`, a thread answers files as they arrive; without
    it, only `answer`, `submit` and `uploader` do. The answer to `X.xml` is `X.ack.xml`; without
    `name_answers` its name tells nothing.
    `xsd` is a folder of official schemas. Of `settings`, only `xsd`, `[lts]` and `[mte]` apply.
    """

    def __init__(
        self,
        folder: files.FilePath,
        *,
        at: datetime | None = None,
        watch: bool = True,
        name_answers: bool = True,
        xsd: files.FilePath | None = None,
        settings: Settings | None = None,
    ) -> None:
        self.folder = files.as_path(folder)
        self.upload = self.folder / "upload"
        """Where requests are dropped. They stay there, as the record of what was sent."""
        self.download = self.folder / "download"
        """Where answers and notices appear."""
        self.requests: list[Received] = []
        """Those taken since the sandbox started, in order."""
        given = without_limits(given_settings(settings))
        schemas = files.as_path(xsd) if xsd else given.xsd
        self._settings = Settings(xsd=schemas, lts=given.lts, mte=given.mte)
        catalog.check_settings(self._settings)
        self._stopped_at = None if at is None else given_instant("at", at)
        self._offset = timedelta()
        self._watches = watch
        self._names_answers = name_answers
        self._lock = threading.RLock()
        self._script = _Script()
        self._uploads = UploadFolder(self.upload, self._settings)
        self._state_file = self.folder / ".sandbox.json"
        self._running: ExitStack | None = None
        self._state = SandboxState()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(locked(self.folder))
            self._state = load_state(self._state_file)
            try:
                self.upload.mkdir(exist_ok=True)
                self.download.mkdir(exist_ok=True)
            except OSError as cause:
                raise OutputError(f"cannot make {cause.filename}: {cause.strerror}") from None
            self._running = stack.pop_all()
        if self._watches:
            stopped = threading.Event()
            thread = threading.Thread(target=self._watch, args=(stopped,), daemon=True)
            thread.start()
            self._running.callback(thread.join)
            self._running.callback(stopped.set)
        return self

    def __exit__(self, *_: object) -> None:
        if self._running:
            self._running.close()
        self._running = None

    def now(self) -> datetime:
        """Give the sandbox's time. It is never earlier than the last answer."""
        clock = (self._stopped_at or datetime.now(UTC)) + self._offset
        return max(clock, self._state.last_answer or clock)

    def set_clock(self, at: datetime) -> None:
        """Stop the clock at this time, which needs a time zone."""
        self._stopped_at = given_instant("at", at)
        self._offset = timedelta()

    def advance(self, span: timedelta) -> None:
        """Move the clock forward."""
        self._offset += span

    @property
    def offers(self) -> dict[int, lts.Offer]:
        """The LTS offers that are active now, by id, with every accepted change applied."""
        with self._lock:
            return self._state.lts.offers(self.now())

    @property
    def programs(self) -> dict[tuple[str, datetime], lts.Program]:
        """The program in force, by unit and start of each quarter-hour. An hour fills four."""
        with self._lock:
            return self._state.lts.programs()

    @property
    def otc_offers(self) -> dict[str, mte.OtcOffer]:
        """The MTE offers that were accepted, by id."""
        with self._lock:
            return dict(self._state.mte.offers)

    def answer(self) -> None:
        """Answer every new file in `upload` now, in the order of the times written in them."""
        self._answer_new(only_settled=False)

    def submit(self, request: Message | bytes, name: str | None = None) -> Received:
        """Put a request in `upload`, and answer it at once."""
        # Not `to_xml`, whose checks would stop a request that the test wants to be wrong.
        data = request if isinstance(request, bytes) else self._rendered(request)[0]
        with self._lock:
            default_name = f"request-{len(self._state.taken) + 1}.xml"
            path = self.upload / files.safe_name(name or default_name)
            self._check_running()
            files.write_all({path: data}, is_durable=False)
            self.answer()
            taken = [each for each in self.requests if each.path == path]
            if not taken:
                raise UsageError(f"{path} was answered before, or looks unfinished; rename it")
            return taken[-1]

    def uploader(self, request: files.FilePath) -> bytes | None:
        """Play the desk's uploader for `send(via=)`: take a file, and give its answer if any."""
        name, data = files.load(request)
        with self._lock:
            # Each call is an upload, also of a file that has gone up before.
            answers = self.submit(data, self._unused_name(Path(name).stem, data)).answers
        return answers[0].read_bytes() if answers else None

    def _unused_name(self, stem: str, data: bytes) -> str:
        name = files.safe_name(f"{stem}.xml")
        number = 0
        while (self.upload / name).exists() or upload_key(name, data) in self._state.taken:
            number += 1
            name = files.safe_name(f"{stem} ({number}).xml")
        return name

    def reject(
        self, *positions: int, code: str = reasons.SCRIPTED, text: str = "Rejected by the test."
    ) -> None:
        """Reject these transactions of the next request, counted from 1, or else all of them."""
        if not all(isinstance(position, int) and position > 0 for position in positions):
            raise UsageError(f"positions are whole numbers from 1, not {positions}")
        rejection = Rejection(reason=code, reason_text=text)
        with self._lock:
            self._script.rejections |= dict.fromkeys(positions or [None], rejection)

    def drop(self, when: Literal["before", "after"] = "after") -> None:
        """Give the next request no answer. It is lost `before` or `after` it takes effect."""
        if when not in ("before", "after"):
            raise UsageError(f'when must be "before" or "after", not {when!r}')
        with self._lock:
            self._script.is_ignored = when == "before"
            self._script.copies = 0

    def repeat(self) -> None:
        """Write the next answer twice, under two names, as after a second download."""
        with self._lock:
            self._script.copies = 2

    def match(
        self,
        offer_id: str,
        quantity: int | None = None,
        *,
        price: Decimal | None = None,
        counterparty: str | None = None,
    ) -> Path:
        """Write the match of an OTC offer: by default, of all that is left, on its own terms."""
        given = {"price": price, "counterparty": counterparty}
        terms = {name: value for name, value in given.items() if value is not None}
        with self._changing():
            match = self._state.mte.match(offer_id, quantity, terms, self._today())
            return self._notify(match, match.operator)

    def match_on_screen(
        self, product: str, quantity: int, price: Decimal, *, operator: str | None = None
    ) -> Path:
        """Write the match of a screen trade. Only the delivery shows the sign of `quantity`."""
        with self._changing():
            operator = operator or self._state.mte.only_operator()
            match = self._state.mte.match_on_screen(
                operator, product, quantity, price, self._today()
            )
            return self._notify(match, operator)

    def close_session(self, control_prices: Mapping[str, Decimal]) -> Path:
        """Write MTE's closing report, with a control price for each product named."""
        with self._changing():
            return self._notify(self._state.mte.closing(control_prices, self.now()), "*")

    def deliver(
        self,
        month: str,
        delivered: Mapping[tuple[date, int], Decimal | int] | None = None,
        *,
        operator: str | None = None,
    ) -> Path:
        """Write the delivery notice for a month such as `2027-10`, from the matches so far.

        `delivered` gives, by day and hour from 0, the MW of hours that are not delivered in full.
        """
        with self._changing():
            operator = operator or self._state.mte.only_operator()
            return self._notify(
                self._state.mte.delivery(operator, month, delivered or {}), operator
            )

    def _watch(self, stopped: threading.Event) -> None:
        while not stopped.wait(_POLL_SECONDS):
            try:
                self._answer_new(only_settled=True)
            except Error as cause:
                _log.warning("%s", cause)

    def _answer_new(self, *, only_settled: bool) -> None:
        with self._lock:
            self._check_running()
            if found := self._uploads.new(self._state.taken, only_settled=only_settled):
                with self._changing():
                    now = self.now()
                    for upload in sorted(found, key=lambda each: each.written_at or now):
                        self._answer(upload)

    def _answer(self, upload: UploadedFile) -> None:
        script = self._script
        self._script = _Script()
        self._state.taken.add(upload.key)
        now = self._next_time()
        if upload.written_at and upload.written_at > now:
            text = "%s is dated after the sandbox's time, %s; set the clock with --at (set_clock)"
            _log.warning(text, upload.path, periods.clock(now))

        request = None if script.is_ignored else upload.request
        answers: list[lts.FunctionalAcknowledgement | mte.FunctionalAcknowledgement] = []
        # The guide's LTS answers are addressed to GME itself.
        receiver = _EXCHANGES[upload.market]
        if isinstance(request, lts.Message):
            answers += self._state.lts.answer(request, now, script.rejection)
        elif isinstance(request, mte.Message):
            answers += self._state.mte.answer(request, now, script.rejection)
            receiver = request.sender.operator
        unused = [number for number in script.rejections if number and number > len(answers)]
        if answers and unused:
            _log.warning("%s has no transaction %s to reject", upload.path, unused[0])

        accepted = sum(answer.status is Outcome.ACCEPTED for answer in answers)
        errors = upload.errors[:_MOST_ERRORS]
        reply = _message(
            upload.market,
            receiver,
            now,
            type=MessageType.RESPONSE,
            request_code=upload.code,
            status=_overall_status(accepted, len(answers)),
            transactions=answers,
            refusals=[Refusal(code=reasons.INVALID, text=text) for text in errors],
        )
        named_after = self.download / upload.path.name if self._names_answers else None
        written = tuple(self._publish(reply, named_after, copy) for copy in range(script.copies))
        self.requests.append(Received(upload.path, written))
        result = f"{accepted} accepted, {len(answers) - accepted} rejected"
        _log.info("%s: %s", upload.path, "refused as invalid" if errors else result)

    def _notify(self, notice: Model, receiver: str) -> Path:
        return self._publish(_message("mte", receiver, self._next_time(), transactions=[notice]))

    def _publish(self, message: Message, request: Path | None = None, copy: int = 0) -> Path:
        data, problems = self._rendered(message)
        if request:
            path = free_name_beside(request, "ack", ".xml")
        else:
            # The name tells neither the request nor the order, and is the same in every run.
            path = self.download / f"{digest(data + bytes(copy))}.xml"
        if problems:
            _log.warning("%s does not fit the schemas: %s", path, problems[0].message)
        files.write_all({path: data}, force=True, is_durable=False)
        return path

    def _rendered(self, message: Message) -> tuple[bytes, list[Problem]]:
        return render(message, catalog.type_of(message), self._settings)[:2]

    def _next_time(self) -> datetime:
        """Take the time for an answer. No two have the same, so their times give their order."""
        now = self.now()
        if now == self._state.last_answer:
            now += _TICK
        self._state.last_answer = now
        return now

    def _today(self) -> date:
        return self.now().astimezone(periods.ROME).date()

    def _check_running(self) -> None:
        if self._running is None:
            raise UsageError("the sandbox is not running; use it in a `with` block")

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self._lock:
            self._check_running()
            try:
                yield
            finally:
                save_state(self._state, self._state_file)


def _overall_status(accepted: int, total: int) -> Outcome:
    if accepted == 0:
        return Outcome.REJECTED
    return Outcome.ACCEPTED if accepted == total else Outcome.PARTLY_ACCEPTED


def _message(market: str, receiver: str, now: datetime, **content: Any) -> Message:
    platform = lts if market == "lts" else mte
    zone = UTC if market == "lts" else periods.ROME
    moment = periods.aware(now.astimezone(zone))
    message: Message = platform.Message(
        date=moment.date(),
        time=moment.timetz(),
        sender=platform.Party(operator=_EXCHANGES[market]),
        receiver=platform.Party(operator=receiver),
        **content,
    )
    return message
