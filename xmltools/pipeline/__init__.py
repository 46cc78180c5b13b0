"""One message of any market: its declaration, and how it is read, checked, written and built.

A `market` declares its `document_types`, their rules, and the `kinds` of rows that they hold, whose
`columns` come from the models. The steps then are:

- `reading`: a document to a message, after `identifying` its type. `listing` makes rows of it.
- `building`: a sheet to messages, through a kind's `builder`. `comparing` sets them beside earlier
  files, and `parts` writes a batch.
- `writing`: a message to validated XML.

All three use `checking` for the rules and the user's `limits`. With official schemas they convert
through `dialects`, and `extras` adds the columns that only those have. `json_form` is a message as
JSON. `inquiries` is what a market is given for `position` and `reconcile`, and what it returns.
`sidecars` are the files beside a request that was sent.
"""
