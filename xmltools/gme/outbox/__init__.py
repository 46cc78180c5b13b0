"""The way of a request from `build` to GME, for both platforms.

`waiting` is the outbox, and `keeping` the archive that a file moves to before it goes up.
`uploaders` run what takes it there, and `holds` says which files must wait for an answer.
"""
