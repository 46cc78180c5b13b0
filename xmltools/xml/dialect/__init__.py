"""An exchange's form of a message, where it differs from ours.

Models, rules and our own schemas speak one form. An official schema, the user's `[MARKET.names]`
and the spellings that we know describe the other. One step at the edge converts between them:

    models -> our XML -> their form -> their schema -> signature -> file or wire
    file or wire -> their schema -> our form -> models

`matching` pairs each of our elements and attributes with theirs, `texts` does the same for codes
and numbers, and `conversion` rewrites a tree in either direction. `differences` says in words what
was found, and `renaming` which names would settle it. A value that only their schema has is called
an extra.
"""
