"""Publishing urgent market messages (UMMs). The versions of one event form a thread.

`publishing` has the public calls. It gets unnumbered messages from `drafts`, and `threads` gives
each its version by comparing it with the journal. `delivery` sends them once and records the
outcome. `history` turns the journal's entries into objects and rows, and `evidence` into files.
"""
