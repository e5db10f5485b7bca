name: circuit-breaker
description: >-
  The backend (the origin) hangs for four seconds. With a timeout alone, every request waits for
  that timeout. A circuit breaker stops calling after five failures, and refuses requests at once
  until a trial call succeeds.

variants:
  timeout-only:
    builtin:
      upstreamTimeouts: &timeouts { totalMs: 500 }
  breaker:
    builtin:
      upstreamTimeouts: *timeouts
      # Its first trial falls within the hang, and its second a second after it.
      circuitBreaker: { failures: 5, openMs: 2000 }

dependencies:
  origin: { upstream: origin }

traffic:
  - name: users
    rate: 30/s
    duration: 13s
    timeout: 2s
    requests: [{ path: /items/1 }]

events:
  - { at: 3s, duration: 4s, dependency: origin, fault: hang }

warmup: 500ms

observe:
  # Counted by the origin itself, not by the pattern under test.
  origin_calls: { from: origin, metric: origin_calls_total }

thresholds:
  - timeouts == 0
  - timeout-only.status_504 > 90
  - timeout-only.recovery <= 2s
  - breaker.status_504 < 40
  - breaker.status_503 > 70
  - breaker.origin_calls < 0.85 * timeout-only.origin_calls
  - breaker.recovery <= 3s
  # The cost: it is still open when the origin is back.
  - breaker.failed > timeout-only.failed

finding: >-
  The breaker cut the requests that waited for a timeout from {{timeout-only.status_504}} to
  {{breaker.status_504}}, and the origin's calls from {{timeout-only.origin_calls}} to
  {{breaker.origin_calls}}. It saves no request: it was still open when the origin came back, so
  {{breaker.failed}} failed instead of {{timeout-only.failed}}, and recovery took
  {{breaker.recovery}} instead of {{timeout-only.recovery}}.
