"""The findings that come from checking MTE's matches and deliveries."""

from xmltools.findings import lowerable

EXPIRED_UNMATCHED = lowerable("expired-unmatched")

FINDING_NAMES = {
    "Reconciling": {
        "other-terms": "An MTE match has another price, counterparty or side than our offer.",
        EXPIRED_UNMATCHED: "An OTC offer has expired, and not all of its contracts are matched.",
        "delivery-differs": (
            "An MTE delivery notice has another quantity for a day than we traded. In `position` "
            "it is a warning, with exit code 4."
        ),
        "delivery-sign": (
            "A warning, with exit code 4: the signs of a delivery notice do not confirm your sides."
        ),
        "not-delivered": "An hour of an MTE delivery, or the whole of it, is not delivered as due.",
        "wrong-side": (
            "A row of the sheet of sides contradicts the files or another row, or fits several "
            "offers. It is a warning if the row fits no match."
        ),
        "incomplete-match": "A warning: an MTE match has no price, or no product that is known.",
    },
}
