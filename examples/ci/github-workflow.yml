# Save as .github/workflows/performance.yml, and fill in where your copy of proofload is.
name: Performance

on: pull_request

permissions:
  contents: read
  pull-requests: write

jobs:
  compare:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 22

      - uses: OWNER/proofload@main
        with:
          build: npm ci
          start: node server.js
          args: --path /items --rate 200

      - name: Keep the reports
        if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: proofload
          path: proofload-results

      # The token of a fork's pull request cannot comment. The job's summary has the same text.
      - name: Comment on the pull request
        if: ${{ !cancelled() && hashFiles('proofload-results/summary.md') && github.event.pull_request.head.repo.full_name == github.repository }}
        continue-on-error: true
        env:
          GH_TOKEN: ${{ github.token }}
          PULL_REQUEST: ${{ github.event.pull_request.number }}
        run: gh pr comment "$PULL_REQUEST" --edit-last --create-if-none --body-file proofload-results/summary.md
