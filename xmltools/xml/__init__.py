"""Safe parsing, schema validation and model binding, for any market.

`document` parses bytes, with `encoding` and `lines`. `schema` finds and loads an XSD, and `outline`
holds what it declares. If a document is invalid, `diagnosis` says why, and `tolerance` sets aside
what a reply may hold beyond the schema.

A `model` states the XML name of each field, and `values` the format of its text. `layout` turns
these into a tree, which `reader` and `writer` follow. `dialect` converts to an exchange's own form.
"""
