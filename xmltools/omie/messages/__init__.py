"""OMIE's messages as frozen models. Each field has its JSON name beside it."""
