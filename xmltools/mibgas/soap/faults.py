"""The ways in which MIBGAS says no."""

from typing import Any

from xmltools.errors import ExchangeError, NetworkError


class SoapFault(ExchangeError):
    """`code` is the fault code, without its prefix."""


class Unavailable(SoapFault, NetworkError):
    """The system takes no requests now."""

    retryable = True


class Maintenance(Unavailable):
    """M-SIS-MANTENIMIENTO"""


class SwitchingToEmergency(Unavailable):
    """M-SIS-CONMUTANDO-EMERGENCIA"""


class SwitchingToMain(Unavailable):
    """M-SIS-CONMUTANDO-PRINCIPAL"""


class OperatingInEmergency(Unavailable):
    """M-SIS-OPERANDO-EMERGENCIA: the emergency system works, at another address."""

    retryable = False


class OperatingInMain(Unavailable):
    """M-SIS-OPERANDO-PRINCIPAL: the main system works, at another address."""

    retryable = False


class ReplyError(ExchangeError):
    """A reply holds an error in place of a result."""


class BadReply(ExchangeError):
    """A reply cannot be read, is not the one asked for, or lacks part of its attachment."""


class UmmRejected(ExchangeError):
    """MIBGAS did not accept a submission. `submission` has the outcome of each message."""

    submission: Any = None


class PartlyAccepted(UmmRejected):
    """Some messages of a submission are published, and the others are not."""


_STATES: dict[str, type[Unavailable]] = {
    "M-SIS-MANTENIMIENTO": Maintenance,
    "M-SIS-CONMUTANDO-EMERGENCIA": SwitchingToEmergency,
    "M-SIS-CONMUTANDO-PRINCIPAL": SwitchingToMain,
    "M-SIS-OPERANDO-EMERGENCIA": OperatingInEmergency,
    "M-SIS-OPERANDO-PRINCIPAL": OperatingInMain,
}


def refusal(code: str, text: str, otherwise: type[ExchangeError]) -> ExchangeError:
    kind = _STATES.get(code, otherwise)
    is_elsewhere = kind in (OperatingInEmergency, OperatingInMain)
    advice = " (keep --env, and add that system's address as --url)" if is_elsewhere else ""
    return kind(f"MIBGAS answers {code}: {text}{advice}", code)
