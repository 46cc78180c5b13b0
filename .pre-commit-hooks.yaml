- id: xmltools-validate
  name: validate market messages
  description: Check XML messages against their schemas and rules.
  entry: xmltools validate
  language: python
  files: (?i)\.xml$
  # One process already uses all cores when that pays.
  require_serial: true
