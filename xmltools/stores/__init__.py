"""What xmltools keeps on disk between runs.

`database` opens and checks a SQLite file. `journal` records a message before it leaves, since one
that changes something is never repeated. `state_folder` is where both are kept by default.
"""
