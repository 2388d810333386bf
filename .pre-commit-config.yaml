# Run `pre-commit install` once. The hooks use the formatters that scripts/test installs in .venv,
# so their versions are always those that envs/requirements-dev.txt pins for CI.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: scripts/tool ruff check --fix --force-exclude
        language: system
        types: [python]
        require_serial: true
      - id: ruff-format
        name: ruff format
        entry: scripts/tool ruff format --force-exclude
        language: system
        types: [python]
        require_serial: true
      - id: snakefmt
        name: snakefmt
        entry: scripts/tool snakefmt
        language: system
        files: (^|/)Snakefile$|\.smk$
        require_serial: true
