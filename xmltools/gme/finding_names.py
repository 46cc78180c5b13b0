"""The findings of GME's sheets, and those from joining requests with their answers."""

FINDING_NAMES = {
    "GME's sheets": {
        "basket-too-large": "A `valid` or `linked` basket has more rows than `--max-per-file`.",
        "program-in-doubt": (
            "A warning: `--changes-from` writes a period again, because its last program has no "
            "answer."
        ),
    },
    "Reconciling": {
        "wrong-pair": "A request and an acknowledgement cannot belong together.",
        "doubtful-pair": (
            "A warning: `--pair`, a message code or a file name joins two files that do not fit "
            "well, such as an answer that came more than a day later. Or an answer that is paired "
            "by its time also fits an earlier request that has none."
        ),
        "ambiguous-pair": "A warning: an acknowledgement may answer several requests.",
        "conflicting-files": "Two files give one reference, or one version, to different things.",
        "doubtful-answer": (
            "A warning: the answers about a row contradict each other, or are unclear."
        ),
        "stray-reply": "A warning: a reply belongs to nothing that was sent.",
        "unknown-offer": "A warning: a change names an offer that the files do not hold.",
    },
}
