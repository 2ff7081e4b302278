name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        node: [20, 22, 24]
    env:
      AFTERGLOW_TEST_SERVERS: containers
      AFTERGLOW_TEST_CASES: "1"
      TURBO_TELEMETRY_DISABLED: "1"
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      # Postgres, and a server that a test kills or freezes, runs as a local process. Tests install those with micromamba.
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: npm install --global npm@11
      - run: npm ci
      - run: npm run lint
      - run: npm test
      - run: npm run test:install
