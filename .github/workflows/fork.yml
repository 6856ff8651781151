name: Forked mainnet

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  fork:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
          cache: npm
      - run: npm ci --no-audit --no-fund
      # A pull request from a fork gets no secret, and so tests against the local node.
      - run: npm run test:fork
        env:
          MAINNET_RPC_URL: ${{ secrets.MAINNET_RPC_URL }}
