"""The findings that come from joining GME's requests with their answers."""

FINDING_NAMES = {
    "Reconciling": {
        "wrong-pair": "A request and an acknowledgement cannot belong together.",
        "conflicting-files": "Two files give one reference, or one version, to different things.",
        "doubtful-answer": (
            "A warning: the answers about a row contradict each other, or are unclear."
        ),
        "stray-reply": "A warning: a reply belongs to nothing that was sent.",
    },
}
