# Add to .gitlab-ci.yml, and set the variable PROOFLOAD_GIT_URL to your copy of proofload.
performance:
  image: node:22
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  script:
    - proofload=$(mktemp -d)
    - git clone --quiet --depth 1 "$PROOFLOAD_GIT_URL" "$proofload"
    - (cd "$proofload" && npm ci --include=dev --no-audit --no-fund)
    # A merged results pipeline runs on top of the target branch, and any other on the source branch alone.
    - >-
      "$proofload/scripts/compare-commits.sh"
      --base "${CI_MERGE_REQUEST_TARGET_BRANCH_SHA:-$CI_MERGE_REQUEST_DIFF_BASE_SHA}"
      --build "npm ci" --start "node server.js"
      -- --path /items --rate 200
  artifacts:
    when: always
    expose_as: proofload report
    paths: [proofload-results/]
    reports:
      junit: proofload-results/junit.xml
