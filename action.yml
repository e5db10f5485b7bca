name: proofload compare
description: Fail a pull request that makes a server slower than its base, and only such a one.

inputs:
  start:
    description: The command that starts the server on $PORT.
    required: true
  build:
    description: A command to run once in each commit's checkout first.
    default: ""
  args:
    description: A scenario and flags for `proofload compare`. Quotes group words, and nothing is expanded.
    default: ""
  base:
    description: The commit to compare the checked-out one with.
    default: ${{ github.event.pull_request.base.sha || github.event.merge_group.base_sha || github.event.before }}
  working-directory:
    description: The service's folder in the repository.
    default: "."
  out:
    description: Where result.json, report.html, summary.md and junit.xml go, from the workspace.
    default: proofload-results

runs:
  using: composite
  steps:
    - name: Install proofload
      shell: bash
      run: cd "$GITHUB_ACTION_PATH" && npm ci --include=dev --no-audit --no-fund

    # Inputs reach the shell as variables, so that none is ever read as a part of this script.
    - name: Compare with the base
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        PROOFLOAD_START: ${{ inputs.start }}
        PROOFLOAD_BUILD: ${{ inputs.build }}
        PROOFLOAD_ARGS: ${{ inputs.args }}
        PROOFLOAD_BASE: ${{ inputs.base }}
        PROOFLOAD_OUT: ${{ inputs.out }}
      run: |
        words=$(xargs printf '%s\n' <<<"$PROOFLOAD_ARGS")
        args=()
        [ -z "$words" ] || while IFS= read -r word; do args+=("$word"); done <<<"$words"
        [[ "$PROOFLOAD_OUT" = /* ]] || PROOFLOAD_OUT="$GITHUB_WORKSPACE/$PROOFLOAD_OUT"
        bash "$GITHUB_ACTION_PATH/scripts/compare-commits.sh" --base "$PROOFLOAD_BASE" \
          --start "$PROOFLOAD_START" --build "$PROOFLOAD_BUILD" --out "$PROOFLOAD_OUT" -- "${args[@]}"
