"""From the paths that a user names to checked messages."""
