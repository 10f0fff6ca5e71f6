name: Wheels

on:
  push:
    tags: ["v*"]
  pull_request:
    paths: [".ci/wheels/**", ".github/workflows/wheels.yml", "**/meson.*", "pyproject.toml"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - uses: mamba-org/setup-micromamba@v3
      - run: make wheels
      - uses: actions/upload-artifact@v7
        with:
          name: dist
          path: dist/

  test:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.15"]
        system:
          - { runner: ubuntu-24.04, wheel: manylinux*x86_64 }
          - { runner: ubuntu-24.04-arm, wheel: manylinux*aarch64 }
          - { runner: windows-2025, wheel: win_amd64 }
          - { runner: macos-15, wheel: macosx*arm64 }
    runs-on: ${{ matrix.system.runner }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - uses: actions/download-artifact@v8
        with:
          name: dist
          path: dist/
      - name: Install the wheel
        env:
          WHEEL: ${{ matrix.system.wheel }}
        run: pip install "$(find dist -name "*-$WHEEL.whl")[test]"
      - run: pytest -n auto
