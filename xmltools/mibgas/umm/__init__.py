"""Publishing urgent market messages (UMMs). The versions of one event form a thread.

`publishing` has the public calls. It gets unnumbered messages from `drafts`, and `threads` gives
each its version by comparing it with the journal. `sending` sends them once and records the
outcome. `journaling` stores UMMs in the journal and reads them back, and `evidence` exports them.
`commands` drafts what is typed as COLUMN=VALUE, with the short times of `times` and the open
threads of `listing`.
"""
