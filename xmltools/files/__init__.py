"""Files in and out, for any market.

`search` finds files, `unpacking` opens `zips` and signed `pkcs7` files, and `sources` gives a
document's bytes. `parallel` runs one job on many files. `writing` writes whole files or none.
`paths` makes names safe.
"""

from xmltools.files.paths import FilePath, as_path, ends_in_slash, safe_name
from xmltools.files.search import expand, matches, names_several
from xmltools.files.sources import AlteredContent, Packed, Source, is_path, load, named
from xmltools.files.writing import check_free, flush, make_folder, remove_drafts, write_all

__all__ = [
    "AlteredContent",
    "FilePath",
    "Packed",
    "Source",
    "as_path",
    "check_free",
    "ends_in_slash",
    "expand",
    "flush",
    "is_path",
    "load",
    "make_folder",
    "matches",
    "named",
    "names_several",
    "remove_drafts",
    "safe_name",
    "write_all",
]
