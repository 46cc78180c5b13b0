"""Build, validate and read the messages of Italian and Iberian energy markets.

The functions here, from `api`, work on the files of any market. `gme`, `mibgas` and `omie` have
each market's models, and the clients of the last two. `sandbox` has their local stand-ins. A name
is imported when it is first used, so that a command starts quickly.
"""

import lazy_loader

# The public names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
