name: Nightly

# What would take .ci/run over its budget.
on:
  schedule:
    - cron: "17 3 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  nightly:
    runs-on: ubuntu-latest
    timeout-minutes: 180
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
          cache: npm
      - run: npm ci --no-audit --no-fund
      - run: npm run build && npx hardhat test --no-compile test/harness/chaos-task.test.ts
        env:
          CHAOS_RUNS: "200"
      - run: npm run mutation:audit
      # Fails below the floors in scripts/check-coverage.ts.
      - run: npm run coverage
