"""Record what became of a request whose answer is not beside it."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Literal, TypeAlias, Unpack, get_args

from xmltools import files
from xmltools.api.options import Options, moment, settings_from
from xmltools.errors import UsageError
from xmltools.gme.outbox import resolving, waiting
from xmltools.gme.outbox.gme_file import GmeFile
from xmltools.gme.outbox.resolving import Evidence, Resolved
from xmltools.loader.archive import load_archive
from xmltools.loader.gme_files import GmeLoader
from xmltools.pipeline.inquiries import Question
from xmltools.pipeline.sidecars import Event, request_stem

Seen: TypeAlias = Literal["accepted", "rejected", "not-uploaded"]


def resolve(
    request: files.FilePath,
    outcome: Seen | None = None,
    *,
    answer: files.Source | None = None,
    except_rows: Iterable[int] = (),
    uploaded_at: datetime | None = None,
    again: bool = False,
    **options: Unpack[Options],
) -> Resolved:
    """Record a request's `answer`, or else the `outcome` that GME's screen shows.

    `except_rows` had the opposite outcome; they count from 1. `uploaded_at` places the request
    among the others, if it did not go up when it was handed over or built. Nothing is overwritten:
    a request that is settled raises UsageError, unless `again` adds a correction.
    """
    has_only_answer = answer is not None and outcome is None
    has_only_outcome = answer is None and outcome in get_args(Seen)
    if not has_only_answer and not has_only_outcome:
        raise UsageError("give one of --answer, --accepted, --rejected and --not-uploaded")
    path = files.as_path(request)
    if not path.is_file() or request_stem(path.name) == path.name:
        raise UsageError(f"{path} is not an .xml file; name the request that was sent to GME")
    loader = GmeLoader(settings_from(options))
    file = loader.load_request(path)
    except_rows = tuple(dict.fromkeys(except_rows))
    uploaded_at = moment(uploaded_at)
    if outcome in (None, "not-uploaded") and (except_rows or uploaded_at):
        raise UsageError("--except and --uploaded-at need --accepted or --rejected")

    evidence = _load_evidence(file)
    if answer is not None:
        return resolving.record_answer(file, loader.load_reply(answer), evidence, again=again)
    assert outcome is not None
    return resolving.record_outcome(
        file,
        Event(outcome),
        evidence,
        except_rows=except_rows,
        uploaded_at=uploaded_at,
        again=again,
    )


def _load_evidence(request: GmeFile) -> Evidence:
    """Read the files of a request's days that are in its folder."""
    neighbours = [path for path in waiting.files_in(request.path.parent) if path != request.path]
    question = Question(
        request.settings,
        datetime.now(UTC),
        first=min(request.days, default=None),
        last=max(request.days, default=None),
    )
    archive = load_archive(request.path, question, also=neighbours)
    return resolving.find_evidence(request, neighbours, archive.inquiries[request.market])
