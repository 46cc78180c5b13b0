"""MIBGAS's web services: queries, downloads and urgent market messages (UMMs).

`client` is the way in. It talks through `soap`, saves files with `downloads`, and publishes with
`umm`. `settlement` reads what was saved: positions, invoices and ACER's files. `messages` has the
models, `rules` their checks, `kinds` and `umm_sheets` their rows, and `documents` joins these into
the document types that `declaration` gives to the catalog. `diagnosis` diagnoses a
connection.
"""

from typing import TYPE_CHECKING

from xmltools.lazy import exports

if TYPE_CHECKING:
    from xmltools.mibgas.client import Client as Client
    from xmltools.mibgas.diagnosis import ConnectionReport as ConnectionReport
    from xmltools.mibgas.diagnosis import Step as Step
    from xmltools.mibgas.diagnosis import doctor as doctor
    from xmltools.mibgas.downloads.ranges import Downloads as Downloads
    from xmltools.mibgas.downloads.status import Owed as Owed
    from xmltools.mibgas.downloads.status import SyncState as SyncState
    from xmltools.mibgas.downloads.status import sync_status as sync_status
    from xmltools.mibgas.faults import BadReply as BadReply
    from xmltools.mibgas.faults import Maintenance as Maintenance
    from xmltools.mibgas.faults import OperatingInEmergency as OperatingInEmergency
    from xmltools.mibgas.faults import OperatingInMain as OperatingInMain
    from xmltools.mibgas.faults import PartlyAccepted as PartlyAccepted
    from xmltools.mibgas.faults import ReplyError as ReplyError
    from xmltools.mibgas.faults import SoapFault as SoapFault
    from xmltools.mibgas.faults import SwitchingToEmergency as SwitchingToEmergency
    from xmltools.mibgas.faults import SwitchingToMain as SwitchingToMain
    from xmltools.mibgas.faults import UmmRejected as UmmRejected
    from xmltools.mibgas.faults import Unavailable as Unavailable
    from xmltools.mibgas.messages.account import Access as Access
    from xmltools.mibgas.messages.account import Language as Language
    from xmltools.mibgas.messages.account import Languages as Languages
    from xmltools.mibgas.messages.account import User as User
    from xmltools.mibgas.messages.files import BillingFile as BillingFile
    from xmltools.mibgas.messages.files import FileType as FileType
    from xmltools.mibgas.messages.files import FileTypes as FileTypes
    from xmltools.mibgas.messages.files import NewBillingFiles as NewBillingFiles
    from xmltools.mibgas.messages.files import NewFile as NewFile
    from xmltools.mibgas.messages.files import NewFiles as NewFiles
    from xmltools.mibgas.messages.queries import Configuration as Configuration
    from xmltools.mibgas.messages.queries import Directory as Directory
    from xmltools.mibgas.messages.queries import Query as Query
    from xmltools.mibgas.messages.queries import QueryTable as QueryTable
    from xmltools.mibgas.messages.results import Annotation as Annotation
    from xmltools.mibgas.messages.results import Annotations as Annotations
    from xmltools.mibgas.messages.results import Price as Price
    from xmltools.mibgas.messages.results import Prices as Prices
    from xmltools.mibgas.messages.results import Side as Side
    from xmltools.mibgas.messages.results import Trading as Trading
    from xmltools.mibgas.messages.results import Transaction as Transaction
    from xmltools.mibgas.messages.results import Transactions as Transactions
    from xmltools.mibgas.messages.umm import Direction as Direction
    from xmltools.mibgas.messages.umm import GasUmm as GasUmm
    from xmltools.mibgas.messages.umm import GasUmms as GasUmms
    from xmltools.mibgas.messages.umm import OtherUmm as OtherUmm
    from xmltools.mibgas.messages.umm import OtherUmms as OtherUmms
    from xmltools.mibgas.messages.umm import Participant as Participant
    from xmltools.mibgas.messages.umm import Receipt as Receipt
    from xmltools.mibgas.messages.umm import Status as Status
    from xmltools.mibgas.messages.umm import Unavailability as Unavailability
    from xmltools.mibgas.products import gas_days as gas_days
    from xmltools.mibgas.settlement.acer import RemitReceipt as RemitReceipt
    from xmltools.mibgas.settlement.acer import RemitRecord as RemitRecord
    from xmltools.mibgas.settlement.acer import RemitReport as RemitReport
    from xmltools.mibgas.settlement.acer import RemitStatus as RemitStatus
    from xmltools.mibgas.settlement.invoices import Chain as Chain
    from xmltools.mibgas.settlement.invoices import Invoice as Invoice
    from xmltools.mibgas.settlement.invoices import Invoices as Invoices
    from xmltools.mibgas.settlement.invoices import Signature as Signature
    from xmltools.mibgas.soap.environments import PREPROD as PREPROD
    from xmltools.mibgas.soap.environments import PRODUCTION as PRODUCTION
    from xmltools.mibgas.soap.environments import SANDBOX as SANDBOX
    from xmltools.mibgas.soap.environments import Environment as Environment
    from xmltools.mibgas.soap.services import Attachment as Attachment
    from xmltools.mibgas.umm.history import Sent as Sent
    from xmltools.mibgas.umm.publishing import Publisher as Publisher
    from xmltools.mibgas.umm.publishing import Submission as Submission
    from xmltools.stores.journal import ManualOutcome as ManualOutcome
else:
    __all__, __getattr__, __dir__ = exports(
        __name__,
        {
            "client": "Client",
            "downloads.ranges": "Downloads",
            "downloads.status": "Owed SyncState sync_status",
            "first_contact": "ConnectionReport Step doctor",
            "messages.account": "Access Language Languages User",
            "messages.files": "BillingFile FileType FileTypes NewBillingFiles NewFile NewFiles",
            "messages.queries": "Configuration Directory Query QueryTable",
            "messages.results": """
                Annotation Annotations Price Prices Side Trading Transaction Transactions
            """,
            "messages.umm": """
                Direction GasUmm GasUmms OtherUmm OtherUmms Participant Receipt Status
                Unavailability
            """,
            "products": "gas_days",
            "settlement.acer": "RemitReceipt RemitRecord RemitReport RemitStatus",
            "settlement.invoices": "Chain Invoice Invoices Signature",
            "soap.environments": "PREPROD PRODUCTION SANDBOX Environment",
            "faults": """
                BadReply Maintenance OperatingInEmergency OperatingInMain PartlyAccepted ReplyError
                SoapFault SwitchingToEmergency SwitchingToMain UmmRejected Unavailable
            """,
            "soap.services": "Attachment",
            "umm.publishing": "Publisher Submission",
            "umm.history": "ManualOutcome Sent",
        },
    )
