"""The rules that hold on both of GME's platforms."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, TypeVar

from xmltools import amounts, periods
from xmltools.findings import Problem, Rulebook
from xmltools.gme.envelope import Message, MessageType, Outcome, Request, requests
from xmltools.pipeline.context import Context
from xmltools.pipeline.limits import price_breach, quantity_breach
from xmltools.wording import counted
from xmltools.xml.model import Model, members

_T = TypeVar("_T")


def shared_rules(message: type[Message], acknowledgement: type[Model]) -> Rulebook:
    """Make a platform's rules. Each applies to every request that has the fields which it reads."""
    exchange = message._exchange
    # A change has a price too, but it may leave out the quantity.
    priced = requests(message, "quantity", "price")
    new_offers = [model for model in priced if members(model)["quantity"].is_required]
    rules = Rulebook("Markets")

    @rules.error("wrong-direction", message)
    def wrong_direction(messages: Sequence[Any], context: Context) -> Iterator[Problem]:
        """A message with an operator's transactions is a request, and holds no reply of GME's."""
        for item in messages:
            models = set(map(type, item.transactions))
            replies = {model for model in models if not issubclass(model, Request)}
            has_request = models != replies
            if has_request and replies:
                first = next(part for part in item.transactions if type(part) in replies)
                yield Problem(first, None, "a request holds a reply")
            if has_request and item.type is MessageType.RESPONSE:
                yield Problem(item, "type", "a request is marked as a Response")

    @rules.warning("wrong-receiver", message)
    def wrong_receiver(messages: Sequence[Any], context: Context) -> Iterator[Problem]:
        """A request is addressed to `IDGME` in LTS, and to `IDGMEMTE` in MTE."""
        for item in messages:
            if not item.transactions or not isinstance(item.transactions[0], Request):
                continue
            if item.receiver.operator != exchange:
                text = f"the request is addressed to {item.receiver.operator}, not to {exchange}"
                yield Problem(item.receiver, "operator", text)

    @rules.warning("status-contradiction", message)
    def status_contradiction(messages: Sequence[Any], context: Context) -> Iterator[Problem]:
        """A reply's status (accepted, rejected or partly accepted) is not that of its answers."""
        for item in messages:
            if not item.status:
                continue
            answers: list[Any] = [p for p in item.transactions if isinstance(p, acknowledgement)]
            statuses = [answer.status for answer in answers]
            statuses += [Outcome.REJECTED] * len(item.refusals)
            accepted = statuses.count(Outcome.ACCEPTED)
            rejected = statuses.count(Outcome.REJECTED)
            is_contradicted = {
                Outcome.ACCEPTED: rejected > 0,
                Outcome.REJECTED: accepted > 0,
                Outcome.PARTLY_ACCEPTED: len(statuses) in (accepted, rejected),
            }
            if statuses and is_contradicted.get(item.status):
                text = (
                    f"the message says {item.status.replace('_', ' ')}, but of its "
                    f"{counted(len(statuses), 'answer')} {accepted} accept and {rejected} reject"
                )
                yield Problem(item, "status", text)

    @rules.warning("operator-not-sender", *requests(message, "operator"))
    def operator_not_sender(items: Sequence[Any], context: Context) -> Iterator[Problem]:
        """A transaction names another operator than the sender, which needs a mandate."""
        sender = context.message.sender.operator
        for item in items:
            if item.operator not in (sender, None):
                text = f"the operator is {item.operator}, but {sender} sends"
                yield Problem(item, "operator", text)

    @rules.error("zero-quantity", *new_offers)
    def zero_quantity(offers: Sequence[Any], context: Context) -> Iterator[Problem]:
        """An offer has a quantity of zero. A program may have zero."""
        for item in offers:
            if not item.quantity:
                yield Problem(item, "quantity", "an offer needs a quantity other than zero")

    @rules.error("expiry-in-the-past", *requests(message, "expiry"))
    def expiry_in_the_past(offers: Sequence[Any], context: Context) -> Iterator[Problem]:
        """An offer has expired by the time of its message, or by `--at`."""
        now = context.now
        if now is None:
            return
        for item in offers:
            if item.expiry and item.expiry <= now:
                expiry = periods.clock(item.expiry)
                text = f"the offer expires at {expiry}, and it is {periods.clock(now)}"
                yield Problem(item, "expiry", text)

    @rules.error("quantity-limit", *requests(message, "quantity"))
    def quantity_limit(items: Sequence[Any], context: Context) -> Iterator[Problem]:
        """A quantity, with any hidden part, is above `max_quantity` in the user's `[limits]`."""
        limits = context.settings.limits
        if limits.max_quantity is None:
            return
        for item in items:
            parts = (item.quantity, item.__dict__.get("hidden_quantity"))
            size = amounts.total(part for part in parts if part).copy_abs()
            if text := quantity_breach(size, limits):
                yield Problem(item, "quantity", text)

    @rules.error("price-limit", *requests(message, "price"))
    def price_limit(items: Sequence[Any], context: Context) -> Iterator[Problem]:
        """A price is outside `min_price` to `max_price` in the user's `[limits]`.

        A buy without a price breaks `max_price`, and a sell without one breaks `min_price`.
        """
        limits = context.settings.limits
        if limits.min_price is None and limits.max_price is None:
            return
        for item in items:
            if text := price_breach(item.price, item.__dict__.get("side"), limits):
                yield Problem(item, "price", text)

    return rules


def repeats(items: Sequence[_T], key: Callable[[_T], Hashable]) -> Iterator[tuple[_T, _T]]:
    """Yield each item whose key an earlier item has, with that earlier one."""
    # Only the hashes are kept, since many live tuples would keep the garbage collector busy.
    hashes = set(map(hash, map(key, items)))
    if len(hashes) == len(items):
        return
    first: dict[Hashable, _T] = {}
    for item in items:
        value = key(item)
        if value in first:
            yield item, first[value]
        else:
            first[value] = item


SHEET_RULES = Rulebook("GME's sheets")
BASKET_TOO_LARGE = SHEET_RULES.declare(
    "basket-too-large", "A `valid` or `linked` basket has more rows than `--max-per-file`."
)
PROGRAM_IN_DOUBT = SHEET_RULES.declare(
    "program-in-doubt",
    "A warning: `--changes-from` writes a period again, because its last program has no answer.",
)

RECONCILING_RULES = Rulebook("Reconciling")
WRONG_PAIR = RECONCILING_RULES.declare(
    "wrong-pair", "A request and an acknowledgement cannot belong together."
)
DOUBTFUL_PAIR = RECONCILING_RULES.declare(
    "doubtful-pair",
    "A warning: a reference, a name or your confirmation joins two files that do not fit, and is "
    "not used. Or they fit, but the answer came over a day later, or names another offer: the "
    "exit code is then 4 if only the name joins them.",
)
AMBIGUOUS_PAIR = RECONCILING_RULES.declare(
    "ambiguous-pair",
    "A warning: the code or the name of an acknowledgement fits several requests, so it is not "
    "used.",
)
UPLOADED_TWICE = RECONCILING_RULES.declare(
    "uploaded-twice",
    "A file was uploaded twice, and GME accepted offers the second time.",
    can_be_lowered=True,
)
RESOLVED_OTHERWISE = RECONCILING_RULES.declare(
    "resolved-otherwise", "An answer differs from what `resolve` recorded before it was found."
)
DOUBTFUL_ANSWER = RECONCILING_RULES.declare(
    "doubtful-answer", "A warning: the answers about a row contradict each other, or are unclear."
)
STRAY_REPLY = RECONCILING_RULES.declare(
    "stray-reply",
    "A warning: nothing shows which request a reply belongs to. The exit code is 4 unless it is "
    "a rejection.",
)
UNKNOWN_OFFER = RECONCILING_RULES.declare(
    "unknown-offer",
    "A warning: a change names an offer that the files do not hold, or that has ended.",
)
