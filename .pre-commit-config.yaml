# The hooks use the tools of the active environment, so they agree with `make lint`.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types_or: [python, pyi]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, pyi, markdown]
      - id: import-linter
        name: imports point one way
        entry: lint-imports
        language: system
        types: [python]
        pass_filenames: false
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^(mne_hfo_plugin|napari_hfo)/
        pass_filenames: false
      - id: no-recordings
        name: recordings and images of patients stay out of the repository
        entry: This looks like patient data. Tests make their own files.
        language: fail
        files: (?i)\.(edf|bdf|trc|eeg|ncs|nwb|fif|nii|nii\.gz|mgz|dcm)$
