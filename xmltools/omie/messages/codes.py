"""The meanings of OMIE's codes. A code that we do not know is kept as it came."""

from enum import IntEnum, StrEnum
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator

from xmltools.omie.messages.base import Whole
from xmltools.wording import listed, quoted


class Coded(StrEnum):
    """The value is the meaning. Of the `codes`, all are read and the first is written."""

    codes: tuple[str, ...]

    def __new__(cls, meaning: str, *codes: str) -> Self:
        member = str.__new__(cls, meaning)
        member._value_ = meaning
        member.codes = codes
        return member


class Side(Coded):
    """Whether an order buys or sells."""

    BUY = "buy", "C"
    SELL = "sell", "V"


class Execution(Coded):
    """Immediate or cancel, or fill or kill."""

    IOC = "ioc", "IOC"
    FOK = "fok", "FOK"


class Basket(Coded):
    """How orders are tied: not at all, all placed or none, all traded or none."""

    NONE = "none", "None"
    VALID = "valid", "Valid"
    LINKED = "linked", "Linked"


class ContractState(Coded):
    """Only a contract that is trading takes orders."""

    UPCOMING = "upcoming", "UPC"
    TRADING = "trading", "TRADING"
    HIBERNATED = "hibernated", "HIBE"
    INACTIVE = "inactive", "IACT"
    FINISHED = "finished", "FIN"


class OrderState(Coded):
    """A hibernated order is out of the book until it is activated."""

    ACTIVE = "active", "ACTI"
    HIBERNATED = "hibernated", "HIBE"
    INACTIVE = "inactive", "IACT"


class Action(Coded):
    """The last thing that happened to an order."""

    ADDED = "added", "UADD"
    MODIFIED = "modified", "UMOD"
    DELETED = "deleted", "UDEL"
    DELETED_BY_ADMIN = "deleted-by-admin", "ADEL"
    DELETED_BY_SYSTEM = "deleted-by-system", "SDEL"
    HIBERNATED_BY_ADMIN = "hibernated-by-admin", "AHIB"
    HIBERNATED_BY_SYSTEM = "hibernated-by-system", "SHIB"
    FILLED = "filled", "FEXE", "FEEX"
    PARTLY_FILLED = "partly-filled", "PEXE"
    SLICE_ADDED = "slice-added", "IADD"


class Health(Coded):
    """The state of OMIE's server."""

    UP = "up", "OK"
    DOWN = "down", "NOK", "NOOK"


class ErrorCode(IntEnum):
    """The errors of the guide's section 5.5.4."""

    GENERIC = 100
    UNAUTHORIZED = 101
    NO_MESSAGE_TYPE = 102
    NO_CONTENT_TYPE = 103
    WRONG_ROUTING_KEY = 104
    UNKNOWN_MESSAGE_TYPE = 105
    BAD_JSON = 106
    BAD_SIGNATURE = 107
    BAD_APP_ID = 108
    TOO_SOON = 109
    NOT_ALLOWED_NOW = 110
    TOO_MANY_ACTIONS = 111
    MARKET_HALTED = 112
    NO_REPLY_TO = 113
    BASKET_REJECTED = 502
    VALID_BASKET_REJECTED = 503
    LINKED_BASKET_REJECTED = 504
    BAD_PEAK_QUANTITY = 507
    CONTRACT_INACTIVE = 508
    CERTIFICATE_NOT_PERMITTED = 509
    NO_SUCH_ORDER_IN_CONTRACT = 510
    BAD_UNIT_COEFFICIENT = 511
    CANNOT_CANCEL_WHILE_INTERRUPTED = 512
    USER_NOT_PERMITTED = 513
    BAD_PERIOD = 514
    BAD_UNIT = 515
    ABOVE_UNIT_POWER = 516
    BELOW_UNIT_POWER = 517
    VALIDATION_FAILED = 518
    OPERATING_LIMIT_EXCEEDED = 519
    UNIT_TAX_PROBLEM = 521
    CONTRACT_NOT_TRADING = 522
    ORDER_AWAITS_ANSWER = 523
    OLD_REVISION = 524
    CONTRACT_DIFFERS = 525
    SIDE_DIFFERS = 526
    ZONE_DIFFERS = 527
    ORDER_NOT_VALID = 528
    FILLED_BEFORE_CANCEL = 529
    CANNOT_MODIFY_NOW = 530
    ALREADY_MODIFIED = 531
    FILLED_BEFORE_MODIFY = 532
    NO_SUCH_ORDER = 533
    ALREADY_CANCELLED = 534
    ALREADY_ACTIVE = 535
    FILLED_BEFORE_ACTIVATE = 536
    PEAK_NOT_POSITIVE = 1021
    PEAK_INVALID = 1022
    PRICE_DELTA_OUT_OF_RANGE = 1028
    EXPIRY_IN_THE_PAST = 1070
    EXPIRY_AFTER_TRADING = 1074
    EXPIRY_OFF_STEP = 1075
    EXPIRY_ON_IMMEDIATE_ORDER = 1076
    ALREADY_FILLED_OR_CANCELLED = 2014
    SERVICE_HALTED = 10021
    CONTRACT_INACTIVE_IN_ZONE = 12540
    PARTLY_FILLED_BEFORE_MODIFY = 12580


def _reader(codes: type[Coded], *, is_open: bool = True) -> BeforeValidator:
    known = {word: member for member in codes for word in (member.value, *member.codes)}

    def read(value: Any) -> Any:
        if value is None and is_open:
            return None
        if isinstance(value, str):
            word = value.strip()
            if word in known:
                return known[word]
            if is_open:
                return word or None
        raise ValueError(f"{quoted(value)} is not {listed(codes)}")

    return BeforeValidator(read)


_ERRORS = {code.value: code for code in ErrorCode}

KnownSide = Annotated[Side, _reader(Side, is_open=False)]
KnownExecution = Annotated[Execution, _reader(Execution, is_open=False)]
KnownBasket = Annotated[Basket, _reader(Basket, is_open=False)]
AnyExecution = Annotated[Execution | str | None, _reader(Execution)]
AnyBasket = Annotated[Basket | str | None, _reader(Basket)]
AnyContractState = Annotated[ContractState | str | None, _reader(ContractState)]
AnyOrderState = Annotated[OrderState | str | None, _reader(OrderState)]
AnyAction = Annotated[Action | str | None, _reader(Action)]
AnyHealth = Annotated[Health | str | None, _reader(Health)]
AnyErrorCode = Annotated[Whole, AfterValidator(lambda code: _ERRORS.get(code, code))]
