"""The findings of invoices' signatures, and of `position` and `reconcile` for MIBGAS."""

FINDING_NAMES = {
    "Invoices' signatures": {
        "invalid-signature": "An invoice is not as it was signed. None of its values is read.",
        "unverified-signature": "A warning: an invoice's signature cannot be verified.",
        "untrusted-signer": "An invoice is not signed under the authority of `--invoice-ca`.",
    },
    "MIBGAS's month-end": {
        "missing-session": "A warning: a session between others lacks one of its files, or both.",
        "missing-annotation": "A trade has no annotation.",
        "missing-trade": "An annotation of a trade has no trade.",
        "annotation-differs": (
            "A trade and its annotations differ in product, side, price, quantity or gas days."
        ),
        "trade-not-counted": "A warning: a trade's gas days or side are unknown to `position`.",
        "unknown-area": "A warning: a product's code does not tell its area.",
        "invoice-differs": "A week's invoices and annotations differ, before tax.",
        "invoice-not-compared": "A warning: a gas invoice has no period, or is not in euros.",
        "invoice-twice": "Two different invoices have the same seller, number and year.",
        "missing-receipt": "A warning: a REMIT submission has no receipt yet.",
        "rejected-record": "ACER rejected a record, or a whole submission.",
    },
}
