"""The findings of invoices' signatures, and of `position` and `reconcile` for MIBGAS."""

from xmltools.findings import lowerable

ANNOTATION_DIFFERS = lowerable("annotation-differs")
INVOICE_DIFFERS = lowerable("invoice-differs")
ACCOUNT_DIFFERS = lowerable("account-differs")
TAX_DIFFERS = lowerable("tax-differs")
INVOICE_TWICE = lowerable("invoice-twice")
REPORT_DIFFERS = lowerable("report-differs")

FINDING_NAMES = {
    "Invoices' signatures": {
        "invalid-signature": "An invoice is not as it was signed. None of its values is read.",
        "unverified-signature": "A warning: an invoice's signature cannot be verified.",
        "untrusted-signer": "An invoice is not signed under the authority of `--invoice-ca`.",
    },
    "MIBGAS's month-end": {
        "missing-session": (
            "A warning: a session that the days need lacks one of its files, or both."
        ),
        "auctions-only": "A warning: a session's results lack its continuous trades.",
        "unread-results": "A warning: a session's file has unknown elements in place of trades.",
        "missing-annotation": "A trade has no annotation. In `position` it is a warning.",
        "missing-trade": "An annotation of a trade has no trade.",
        ANNOTATION_DIFFERS: (
            "A trade and its annotations differ in product, portfolio, side, price, quantity or "
            "gas days."
        ),
        "trade-not-counted": "A warning: a trade's gas days or side are unknown to `position`.",
        "unknown-area": "A warning: a product's code does not tell its area.",
        "missing-invoice": "A warning: an invoice is due, and is not among the others.",
        "unproved-invoice": "A warning: `reconcile` has no verified signature for an invoice.",
        INVOICE_DIFFERS: "A week's invoices and annotations differ, before tax.",
        ACCOUNT_DIFFERS: "A week's sum is right, but an invoice fits no registry account.",
        TAX_DIFFERS: "An invoice and its annotations differ in their tax.",
        "invoice-not-compared": "A warning: a gas invoice has no period, or is not in euros.",
        INVOICE_TWICE: (
            "Two different invoices have the same seller, number and year, and nothing shows "
            "which is the later."
        ),
        "unreported-trade": "A warning: a trade is in none of the reports to ACER.",
        REPORT_DIFFERS: (
            "A report to ACER has another side, price or quantity than the trade, or has no trade."
        ),
        "report-not-compared": "A warning: a reported trade is not in EUR and MWh a day.",
        "missing-submission": "A warning: the submission that a receipt answers is not here.",
        "missing-verdict": "A warning: a receipt does not judge a record of its submission.",
        "missing-receipt": "A warning: a REMIT submission has no receipt yet.",
        "rejected-record": "ACER rejected a record or a submission, and has not accepted it since.",
    },
}
