"""The findings of GME's sheets, and those from joining requests with their answers."""

from xmltools.findings import lowerable

UPLOADED_TWICE = lowerable("uploaded-twice")

FINDING_NAMES = {
    "GME's sheets": {
        "basket-too-large": "A `valid` or `linked` basket has more rows than `--max-per-file`.",
        "later-offer": (
            "A row of `--rejected` was followed by an offer on other terms. `--again` builds it."
        ),
        "program-in-doubt": (
            "A warning: `--changes-from` writes a period again, because its last program has no "
            "answer."
        ),
    },
    "Reconciling": {
        "wrong-pair": "A request and an acknowledgement cannot belong together.",
        "doubtful-pair": (
            "A warning: a reference, a name or your word joins two files that do not fit, and is "
            "not used. Or they fit, but the answer came over a day later, or names another offer: "
            "the exit code is then 4 if only the name joins them."
        ),
        "ambiguous-pair": (
            "A warning: the code or the name of an acknowledgement fits several requests, so it "
            "is not used."
        ),
        UPLOADED_TWICE: "A file went up twice, and GME accepted offers the second time.",
        "resolved-otherwise": "An answer differs from what `resolve` recorded before it was found.",
        "conflicting-files": "Two files give one reference, or one version, to different things.",
        "doubtful-answer": (
            "A warning: the answers about a row contradict each other, or are unclear."
        ),
        "stray-reply": (
            "A warning: nothing shows which request a reply belongs to. The exit code is 4 unless "
            "it is a rejection."
        ),
        "unknown-offer": (
            "A warning: a change names an offer that the files do not hold, or that has ended."
        ),
    },
}
