# The hooks use the environment that `make lint` builds, so they agree with it and fetch nothing.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: reference
        name: the API reference and the table of settings
        entry: .venv/bin/python docs/generate.py
        language: system
        files: ^(engine/|docs/generate\.py|dashboard/rainspread_dashboard/briefing/brief\.py)
        pass_filenames: false
      - id: lint
        name: types and layers
        entry: make lint
        language: system
        always_run: true
        pass_filenames: false
        stages: [pre-push]
