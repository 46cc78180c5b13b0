"""The one way from the paths that a user names to checked messages.

Each stage is a plain function that returns its result:

1. `documents.find_documents` searches the folders, and unpacks `.zip` and `.p7m` files.
2. `documents.check_documents` loads each document and gives it to a job, on all cores.
3. `recorded.load_records` reads what `send` and `resolve` recorded beside the requests.
4. `copies.set_aside_copies` keeps one of each message, and the latest version of each file.

`validate` and `doctor` judge every file, so they stop after the second stage.
`messages.load_messages` runs all four for `read`. `archive.load_archive` runs them for `position`,
`reconcile`, `build --against` and `send`, and there `needed` skips the files of other days.
"""
