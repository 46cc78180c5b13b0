"""Build, validate and read the messages of Italian and Iberian energy markets.

The functions here, from `api`, work on the files of any market. `gme`, `mibgas` and `omie` have
each market's models, and the clients of the last two. `sandbox` has their local stand-ins. A name
is imported when it is first used, so that a command starts quickly.
"""

from typing import TYPE_CHECKING

from xmltools.lazy import exports

if TYPE_CHECKING:
    from xmltools.api.build import SheetResult as SheetResult
    from xmltools.api.build import build as build
    from xmltools.api.build import build_each as build_each
    from xmltools.api.describe import describe as describe
    from xmltools.api.describe import template as template
    from xmltools.api.dispatch import Dispatch as Dispatch
    from xmltools.api.dispatch import SentFile as SentFile
    from xmltools.api.doctor import Diagnosis as Diagnosis
    from xmltools.api.doctor import doctor as doctor
    from xmltools.api.messages import from_json as from_json
    from xmltools.api.messages import read as read
    from xmltools.api.messages import to_json as to_json
    from xmltools.api.messages import to_xml as to_xml
    from xmltools.api.messages import validate as validate
    from xmltools.api.messages import write as write
    from xmltools.api.pair import Proposal as Proposal
    from xmltools.api.pair import Proposals as Proposals
    from xmltools.api.pair import pair as pair
    from xmltools.api.position import Position as Position
    from xmltools.api.position import position as position
    from xmltools.api.read import export as export
    from xmltools.api.read import rows as rows
    from xmltools.api.reconcile import Reconciliation as Reconciliation
    from xmltools.api.reconcile import reconcile as reconcile
    from xmltools.api.resolve import Resolved as Resolved
    from xmltools.api.resolve import resolve as resolve
    from xmltools.api.send import send as send
    from xmltools.errors import Busy as Busy
    from xmltools.errors import CertificateError as CertificateError
    from xmltools.errors import CertificateRefused as CertificateRefused
    from xmltools.errors import CertificateWarning as CertificateWarning
    from xmltools.errors import Error as Error
    from xmltools.errors import ExchangeError as ExchangeError
    from xmltools.errors import HttpError as HttpError
    from xmltools.errors import InvalidMessage as InvalidMessage
    from xmltools.errors import MessageWarning as MessageWarning
    from xmltools.errors import NetworkError as NetworkError
    from xmltools.errors import OutcomeUnknown as OutcomeUnknown
    from xmltools.errors import OutputError as OutputError
    from xmltools.errors import ProxyError as ProxyError
    from xmltools.errors import ProxyRefused as ProxyRefused
    from xmltools.errors import Timeout as Timeout
    from xmltools.errors import TlsMismatch as TlsMismatch
    from xmltools.errors import UntrustedServer as UntrustedServer
    from xmltools.errors import UsageError as UsageError
    from xmltools.errors import WrongPassword as WrongPassword
    from xmltools.findings import Finding as Finding
    from xmltools.findings import Place as Place
    from xmltools.findings import Severity as Severity
    from xmltools.net.identity import Identity as Identity
    from xmltools.net.trace import TraceRecord as TraceRecord
    from xmltools.pipeline.building import Batch as Batch
    from xmltools.settings import Settings as Settings
    from xmltools.stores.database import DamagedStore as DamagedStore
    from xmltools.xml.dialect.remarks import Remark as Remark
    from xmltools.xml.model import Model as Model
    from xmltools.xml.values import Code as Code
else:
    __all__, __getattr__, __dir__ = exports(
        __name__,
        {
            "api.reconcile": "Reconciliation reconcile",
            "api.position": "Position position",
            "api.send": "send",
            "api.dispatch": "Dispatch SentFile",
            "api.pair": "Proposal Proposals pair",
            "api.resolve": "Resolved resolve",
            "api.doctor": "Diagnosis doctor",
            "api.read": "export rows",
            "api.messages": "from_json read to_json to_xml validate write",
            "api.describe": "describe template",
            "api.build": "SheetResult build build_each",
            "stores.database": "DamagedStore",
            "errors": """
                Busy CertificateError CertificateRefused CertificateWarning Error ExchangeError
                HttpError InvalidMessage MessageWarning NetworkError OutcomeUnknown OutputError
                ProxyError ProxyRefused Timeout TlsMismatch UntrustedServer UsageError WrongPassword
            """,
            "findings": "Finding Place Severity",
            "net.identity": "Identity",
            "pipeline.building": "Batch",
            "xml.dialect.remarks": "Remark",
            "sending.trace": "TraceRecord",
            "settings": "Settings",
            "xml.model": "Model",
            "xml.values": "Code",
        },
        subpackages="gme mibgas omie",
    )
