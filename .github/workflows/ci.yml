name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - name: Install Rust
        run: |
          rustup toolchain install 1.95 --profile minimal --component clippy,rustfmt \
            --target aarch64-unknown-linux-gnu,wasm32-unknown-unknown,thumbv7em-none-eabi
          rustup default 1.95
      - run: .ci/run
