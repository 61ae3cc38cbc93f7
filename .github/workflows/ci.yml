name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0  # pip clones the checkout, to try an install from git
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # Root installs Debian's packages, starts Slurm and makes network namespaces.
      - run: sudo --preserve-env env "PATH=$PATH" bash .ci/run
      - uses: actions/upload-artifact@v4
        with:
          name: manual-and-coverage
          path: |
            build/site
            build/coverage
