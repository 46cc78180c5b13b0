"""The exceptions for MIBGAS's refusals, and for replies that cannot be used."""

from xmltools.errors import ExchangeError, NetworkError


class SoapFault(ExchangeError):
    """MIBGAS answered with a SOAP fault. `code` is the fault code, without its prefix."""


class Unavailable(SoapFault, NetworkError):
    """The system takes no requests now."""

    retryable = True


class Maintenance(Unavailable):
    """M-SIS-MANTENIMIENTO: the system is under maintenance."""


class SwitchingToEmergency(Unavailable):
    """M-SIS-CONMUTANDO-EMERGENCIA: MIBGAS is switching to its emergency system."""


class SwitchingToMain(Unavailable):
    """M-SIS-CONMUTANDO-PRINCIPAL: MIBGAS is switching back to its main system."""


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


_STATES: dict[str, type[Unavailable]] = {
    "M-SIS-MANTENIMIENTO": Maintenance,
    "M-SIS-CONMUTANDO-EMERGENCIA": SwitchingToEmergency,
    "M-SIS-CONMUTANDO-PRINCIPAL": SwitchingToMain,
    "M-SIS-OPERANDO-EMERGENCIA": OperatingInEmergency,
    "M-SIS-OPERANDO-PRINCIPAL": OperatingInMain,
}


def refusal(code: str, text: str, otherwise: type[ExchangeError]) -> ExchangeError:
    """Make the exception for an error code: that of the system's state, or else `otherwise`."""
    exception = _STATES.get(code, otherwise)
    is_elsewhere = exception in (OperatingInEmergency, OperatingInMain)
    advice = " (keep --env, and add that system's address as --url)" if is_elsewhere else ""
    return exception(f"MIBGAS answers {code}: {text}{advice}", code)
