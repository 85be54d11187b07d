# Only the Linux commands have been run, and not on a hosted machine. macOS and Windows are untried.
# The real recordings are not distributed, so their tests skip, and pytest lists each skip.
name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      OMP_NUM_THREADS: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip

      - name: Install a virtual screen
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          xargs sudo apt-get install -y --no-install-recommends < .ci/debian-packages.txt
      - name: Lint and test, with the viewer
        if: runner.os == 'Linux'
        run: make lint test

      # These machines promise no OpenGL, so the tests that open a window skip.
      - name: Install
        if: runner.os != 'Linux'
        run: python -m pip install torch==2.13.0 -e ".[napari,deep,search,cluster,test,docs]"
      - name: Test, without the viewer
        if: runner.os != 'Linux'
        env:
          HFO_NO_DISPLAY: "1"
          QT_QPA_PLATFORM: offscreen
        run: python -m pytest -n auto --dist worksteal

  packages:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install hatchling
      - run: python -m scripts.check_packages
