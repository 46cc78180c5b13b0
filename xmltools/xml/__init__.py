"""Safe parsing, schema validation and model binding, for any market.

`document` parses bytes, with `encoding` and `lines`. `schema` finds and compiles an XSD among the
`schema_files` of a folder. `outline` holds what it declares, which `structure` takes from
xmlschema. If a document is invalid, `diagnosis` says why, and `tolerance` sets aside what a reply
may hold beyond the schema. `lookalikes` says which of that may be data under another name.

A `model` states the XML name of each field, and `values` the format of its text. `layout` turns
these into a tree, which `reader` and `writer` follow. `dialect` converts to an exchange's own form.
"""
