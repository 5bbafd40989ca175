name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  quick:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - run: python -m pip install -c constraints.txt -e ".[dev]"
      - name: The README's first commands
        run: |
          enkfrun model=l96 filter=ensrf inflation.r=1.03
          enkfrun --config-path examples --config-name pond output=outputs/pond
          enkfrun report outputs/pond
        shell: bash
      - name: A sweep typed into cmd.exe
        if: runner.os == 'Windows'
        run: enkfrun -m "seed=range(3)" cycles=100
        shell: cmd
      - run: python -m pytest -q -n auto -m "not slow and not slurm"
      - name: What the systems do differently
        run: python -m pytest -q -m slow tests/test_laptops.py

  the-rest:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make lint test-slow site
