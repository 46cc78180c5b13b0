"""MIBGAS's web services: queries, downloads and urgent market messages (UMMs).

`client` is the way in. It talks through `soap`, saves files with `downloads`, and publishes with
`umm`. `settlement` reads what was saved: positions, invoices and ACER's files. `messages` has the
models, `rules` their checks, `kinds` and `umm_sheets` their rows, and `message_types` joins these
into the document types that `declaration` gives to the catalog. `diagnosis` is `doctor`, which
checks a connection.
"""

import lazy_loader

# The public names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
