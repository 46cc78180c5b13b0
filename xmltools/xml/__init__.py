"""Safe parsing, schema validation and model binding, for any market."""
