"""The rules that hold on both of GME's platforms."""

from collections.abc import Iterator, Sequence
from typing import Any

from xmltools import amounts, periods
from xmltools.findings import Problem, Rulebook
from xmltools.gme.envelope import Message, MessageType, Outcome, Request, requests
from xmltools.pipeline.context import Context
from xmltools.pipeline.limits import price_breach, quantity_breach
from xmltools.wording import counted
from xmltools.xml.model import Model, members


def shared_rules(message: type[Message], acknowledgement: type[Model]) -> Rulebook:
    """Each rule applies to every request of the platform that has the fields which it reads."""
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
            if replies and models != replies:
                first = next(part for part in item.transactions if type(part) in replies)
                yield Problem(first, None, "a request holds a reply")
            if models != replies and item.type is MessageType.RESPONSE:
                yield Problem(item, "type", "a request is marked as a Response")

    @rules.warning("wrong-receiver", message)
    def wrong_receiver(messages: Sequence[Any], context: Context) -> Iterator[Problem]:
        """A request is addressed to `IDGME` in LTS, and to `IDGMEMTE` in MTE."""
        for item in messages:
            is_request = any(isinstance(part, Request) for part in item.transactions[:1])
            if is_request and item.receiver.operator != exchange:
                text = f"the request is addressed to {item.receiver.operator}, not to {exchange}"
                yield Problem(item.receiver, "operator", text)

    @rules.warning("status-contradiction", message)
    def status_contradiction(messages: Sequence[Any], context: Context) -> Iterator[Problem]:
        """A reply's status (accepted, rejected or partly accepted) is not that of its answers."""
        for item in (each for each in messages if each.status):
            found = [part.status for part in item.transactions if isinstance(part, acknowledgement)]  # type: ignore[attr-defined]
            found += [Outcome.REJECTED] * len(item.refusals)
            accepted, rejected = found.count(Outcome.ACCEPTED), found.count(Outcome.REJECTED)
            is_contradicted = {
                Outcome.ACCEPTED: rejected > 0,
                Outcome.REJECTED: accepted > 0,
                Outcome.PARTLY_ACCEPTED: len(found) in (accepted, rejected),
            }
            if found and is_contradicted.get(item.status):
                yield Problem(
                    item,
                    "status",
                    f"the message says {item.status.replace('_', ' ')}, but of its "
                    f"{counted(len(found), 'answer')} {accepted} accept and {rejected} reject",
                )

    @rules.warning("operator-not-sender", *requests(message, "operator"))
    def operator_not_sender(items: Sequence[Any], context: Context) -> Iterator[Problem]:
        """A transaction names another operator than the sender, which needs a mandate."""
        sender = context.message.sender.operator
        for item in items:
            if item.operator not in (sender, None):
                yield Problem(
                    item, "operator", f"the operator is {item.operator}, but {sender} sends"
                )

    @rules.error("zero-quantity", *new_offers)
    def zero_quantity(offers: Sequence[Any], context: Context) -> Iterator[Problem]:
        """An offer has a quantity of zero. A program may."""
        for item in offers:
            if not item.quantity:
                yield Problem(item, "quantity", "an offer needs a quantity other than zero")

    @rules.error("expiry-in-the-past", *requests(message, "expiry"))
    def expiry_in_the_past(offers: Sequence[Any], context: Context) -> Iterator[Problem]:
        """An offer has expired by the time of its message, or by `--at`."""
        now = context.now
        for item in offers if now else ():
            if item.expiry and now and item.expiry <= now:
                times = periods.clock(item.expiry), periods.clock(now)
                yield Problem(
                    item, "expiry", "the offer expires at {}, and it is {}".format(*times)
                )

    @rules.error("quantity-limit", *requests(message, "quantity"))
    def quantity_limit(items: Sequence[Any], context: Context) -> Iterator[Problem]:
        """A quantity, with any hidden part, is above `max_quantity` in the user's `[limits]`."""
        limits = context.settings.limits
        for item in items if limits.max_quantity is not None else ():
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
        for item in items if (limits.min_price, limits.max_price) != (None, None) else ():
            if text := price_breach(item.price, item.__dict__.get("side"), limits):
                yield Problem(item, "price", text)

    return rules


def repeats(items: Sequence[Any], key: Any) -> Iterator[tuple[Any, Any]]:
    """Each item whose key an earlier item has, with that earlier one."""
    # Only the hashes are kept, since many live tuples would keep the garbage collector busy.
    if len(set(map(hash, map(key, items)))) == len(items):
        return
    first: dict[Any, int] = {}
    for position, value in enumerate(map(key, items)):
        if first.setdefault(value, position) != position:
            yield items[position], items[first[value]]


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
    "A warning: a reference, a name or your word joins two files that do not fit, and is not "
    "used. Or they fit, but the answer came over a day later, or names another offer: the exit "
    "code is then 4 if only the name joins them.",
)
AMBIGUOUS_PAIR = RECONCILING_RULES.declare(
    "ambiguous-pair",
    "A warning: the code or the name of an acknowledgement fits several requests, so it is not "
    "used.",
)
UPLOADED_TWICE = RECONCILING_RULES.declare(
    "uploaded-twice",
    "A file went up twice, and GME accepted offers the second time.",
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
