"""MIBGAS's web services: queries, downloads and urgent market messages."""

from typing import TYPE_CHECKING

from xmltools.lazy import exports

if TYPE_CHECKING:
    from xmltools.mibgas.client import Client as Client
    from xmltools.mibgas.downloads.ranges import Downloads as Downloads
    from xmltools.mibgas.downloads.sync import SyncState as SyncState
    from xmltools.mibgas.downloads.sync import sync_status as sync_status
    from xmltools.mibgas.messages.queries import QueryTable as QueryTable
    from xmltools.mibgas.messages.results import Annotations as Annotations
    from xmltools.mibgas.messages.results import Prices as Prices
    from xmltools.mibgas.messages.results import Side as Side
    from xmltools.mibgas.messages.results import Trading as Trading
    from xmltools.mibgas.messages.results import Transactions as Transactions
    from xmltools.mibgas.messages.umm import Direction as Direction
    from xmltools.mibgas.messages.umm import GasUmm as GasUmm
    from xmltools.mibgas.messages.umm import GasUmms as GasUmms
    from xmltools.mibgas.messages.umm import OtherUmm as OtherUmm
    from xmltools.mibgas.messages.umm import OtherUmms as OtherUmms
    from xmltools.mibgas.messages.umm import Receipt as Receipt
    from xmltools.mibgas.messages.umm import Status as Status
    from xmltools.mibgas.messages.umm import Unavailability as Unavailability
    from xmltools.mibgas.products import gas_days as gas_days
    from xmltools.mibgas.soap.environments import PREPROD as PREPROD
    from xmltools.mibgas.soap.environments import PRODUCTION as PRODUCTION
    from xmltools.mibgas.soap.environments import SANDBOX as SANDBOX
    from xmltools.mibgas.soap.environments import Environment as Environment
    from xmltools.mibgas.soap.faults import BadReply as BadReply
    from xmltools.mibgas.soap.faults import Maintenance as Maintenance
    from xmltools.mibgas.soap.faults import OperatingInEmergency as OperatingInEmergency
    from xmltools.mibgas.soap.faults import OperatingInMain as OperatingInMain
    from xmltools.mibgas.soap.faults import PartlyAccepted as PartlyAccepted
    from xmltools.mibgas.soap.faults import ReplyError as ReplyError
    from xmltools.mibgas.soap.faults import SoapFault as SoapFault
    from xmltools.mibgas.soap.faults import SwitchingToEmergency as SwitchingToEmergency
    from xmltools.mibgas.soap.faults import SwitchingToMain as SwitchingToMain
    from xmltools.mibgas.soap.faults import UmmRejected as UmmRejected
    from xmltools.mibgas.soap.faults import Unavailable as Unavailable
    from xmltools.mibgas.soap.services import Attachment as Attachment
    from xmltools.mibgas.umm.publishing import Submission as Submission
    from xmltools.mibgas.umm.threads import Sent as Sent
else:
    __all__, __getattr__, __dir__ = exports(
        __name__,
        {
            "client": "Client",
            "downloads.ranges": "Downloads",
            "soap.environments": "Environment PREPROD PRODUCTION SANDBOX",
            "soap.faults": """
                BadReply Maintenance OperatingInEmergency OperatingInMain PartlyAccepted ReplyError
                SoapFault SwitchingToEmergency SwitchingToMain UmmRejected Unavailable
            """,
            "messages.queries": "QueryTable",
            "messages.results": "Annotations Prices Side Trading Transactions",
            "messages.umm": """
                Direction GasUmm GasUmms OtherUmm OtherUmms Receipt
                Status Unavailability
            """,
            "products": "gas_days",
            "soap.services": "Attachment",
            "downloads.sync": "SyncState sync_status",
            "umm.threads": "Sent",
            "umm.publishing": "Submission",
        },
    )
