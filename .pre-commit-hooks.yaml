- id: xmltools-validate
  name: validate market messages
  description: Check XML messages against their schemas and rules.
  entry: xmltools validate
  language: python
  files: (?i)\.xml$
  # One process already uses all cores when that pays.
  require_serial: true
- id: xmltools-build
  name: check sheets
  description: Check that sheets would build. The first of `args` is their kind.
  entry: xmltools build --dry-run
  args: [lts-offer]
  language: python
  files: (?i)\.(csv|tsv|xlsx|xlsm)$
  require_serial: true
