# `pre-commit install` turns this on. It is the check that CI runs, with the same pinned tools.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and import-linter
        entry: ./run lint
        language: system
        pass_filenames: false
        files: (\.pyi?|^pyproject\.toml|^\.importlinter)$
