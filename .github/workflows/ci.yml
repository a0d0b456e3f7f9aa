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
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - name: Install Rust
        run: |
          rustup toolchain install 1.95 --profile minimal --component clippy,rustfmt \
            --target aarch64-unknown-linux-gnu,wasm32-unknown-unknown,thumbv7em-none-eabi \
            --target wasm32-wasip1,aarch64-apple-darwin,x86_64-pc-windows-msvc
          rustup default 1.95
      - run: .ci/run all

  oldest-rust:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      # The `rust-version` of Cargo.toml.
      - run: rustup toolchain install 1.89 --profile minimal
      - run: cargo +1.89 check --locked --no-default-features
      - run: cargo +1.89 check --locked --all-features --package reed-solomon-lch --package reed-solomon-lch-capi

  desktops:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.95 --profile minimal
      - run: cargo +1.95 test --locked --features cli --test stream --test lch
