# `make hooks` turns these on. They use the tools in .venv, so they agree with `make check`.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff check
        entry: .venv/bin/ruff check --fix
        language: system
        types: [python]
      - id: format
        name: ruff format
        entry: .venv/bin/ruff format
        language: system
        types: [python]
      - id: imports
        name: import contracts
        entry: .venv/bin/lint-imports
        language: system
        files: ^(solvers|engine|jobs)/|^pyproject\.toml$
        pass_filenames: false
