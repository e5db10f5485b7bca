# After Bronson et al., "Metastable Failures in Distributed Systems" (HotOS 2021), scaled down.
name: metastable-retries
description: >-
  The backend (the origin) runs at 70% of its capacity, and hangs for two seconds. The server retries
  each call that times out, and the retries alone then keep the origin overloaded. A retry budget
  with a deadline lets it recover.

variants:
  naive:
    builtin:
      # 40 calls a second at most.
      origin: &origin { slots: 8, serviceMs: 200 }
      upstreamTimeouts: &timeouts { totalMs: 600 }
      retries: { times: 2 }
  budget:
    builtin:
      origin: *origin
      upstreamTimeouts: *timeouts
      retries: { times: 2, budgetPercent: 10 }
      cancellation: { deadlineMs: 1200 }

dependencies:
  origin: { upstream: origin }

traffic:
  - name: users
    rate: 28/s
    duration: 12s
    timeout: 1500ms
    requests: [{ path: /items/1 }]

events:
  - { at: 3s, duration: 2s, dependency: origin, fault: hang }

warmup: 1s

observe:
  retries_sent: { metric: upstream_retries_total, labels: { decision: sent } }
  retries_refused: { metric: upstream_retries_total, labels: { decision: refused } }

thresholds:
  # All the time that is left after the hang.
  - naive.recovery >= 7s
  - naive.amplification > 2
  - budget.recovery <= 3s
  - budget.amplification < 1.5
  - budget.retries_refused > 10
  - budget.ok > 2 * naive.ok

finding: >-
  Naive retries sent the origin {{naive.amplification}} times its usual traffic, and kept the server
  down for {{naive.recovery}} after the hang: it served {{naive.ok}} of {{naive.requests}} requests.
  With a budget and a deadline it recovered in {{budget.recovery}} and served {{budget.ok}}. The
  budget refused {{budget.retries_refused}} retries, whether or not they would have succeeded.
