"""Read, check, write and build, for any market.

A `market` declares its `document_types`, their `rules`, and the `kinds` of rows that they hold,
whose `columns` come from the models. The steps then are:

- `reading`: a file to a message. `listing` makes rows of it, and `outputs` a file of rows.
- `building`: a sheet to messages, with `comparing` for earlier files and `parts` for a batch.
- `writing`: a message to validated XML.

All three run the rules and the user's `limits`. With official schemas they convert through
`dialects`, and `extras` adds the columns that only those have. `json_form` is a message as JSON.
`inquiries` is what a market is given for `position` and `reconcile`, and what it returns.
"""
