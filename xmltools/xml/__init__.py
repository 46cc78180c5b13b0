"""Safe parsing, schema validation and model binding, for any market.

`document` gives a file's bytes to lxml. `malformed` says why it refused them, and `lines` where an
element is. `schema` finds and compiles an XSD among the `schema_files` of a folder. `outline` holds
what it declares, which `structure` takes from xmlschema. If a document is invalid, `diagnosis` says
why, and `tolerance` sets aside what a reply may hold beyond the schema.

A `model` states the XML name of each field, and `values` the format of its text. `layout` turns
these into a tree, which `reader` and `writer` follow. A `binding` leads between models and their
elements. `garbling` finds texts that a wrong encoding has spoiled. `dialect` converts to an
exchange's own form. `rules` declares the findings.
"""
