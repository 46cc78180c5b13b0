"""A simulation of MIBGAS on loopback.

`sandbox` runs the server and scripts its failures. `answers` reads and writes SOAP, and `market`
serves each request: queries from `catalogue`, files from `publications` and `sessions`, and UMMs
through `platform`. `settlement` makes invoices and ACER's files.
`fixture` offers all this to pytest.
"""

import lazy_loader

# The public names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
