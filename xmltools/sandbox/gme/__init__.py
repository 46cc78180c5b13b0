"""A stand-in for GME that answers the files in a folder.

`uploads` finds and validates new files. `sandbox` holds the clock and the scripted failures, and
passes each valid request to `lts` or `mte`, which simulate their platform and make the answers.
They share no code with `position` and `reconcile`, so that each side can test the other. `state`
saves them between runs, `reasons` lists the rejections, and `fixture` is for pytest.
"""

import lazy_loader

# The public names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
