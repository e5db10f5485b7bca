name: cache-outage
description: >-
  A cache holds one hot report, which the backend (the origin) is too slow to make for every request.
  The cache is down for three seconds and comes back empty. Every miss then calls the origin and
  times out in its queue, so the cache is never filled, unless the misses share one call.

variants:
  plain:
    builtin:
      # Five reports a second at most.
      origin: &origin { slots: 4, reportMs: 800 }
      # The entry expires during the outage.
      cache: &cache { idleMs: 2500 }
      upstreamTimeouts: &timeouts { totalMs: 1500 }
  coalesced:
    builtin:
      origin: *origin
      cache: *cache
      upstreamTimeouts: *timeouts
      coalescing: true

dependencies:
  cache: { upstream: cache }
  # It has no fault. Its proxy shows what the misses do to it.
  origin: { upstream: origin }

traffic:
  - name: hot
    rate: 30/s
    duration: 12s
    timeout: 3s
    requests: [{ path: /reports/1 }]
  # These always miss. They are the origin's usual traffic.
  - name: rare
    rate: 3/s
    duration: 12s
    timeout: 3s
    requests: [{ path: "/items/{{$uuid}}" }]

events:
  - { at: 3s, duration: 3s, dependency: cache, fault: refuse }

# Fills the cache.
warmup: 2s

observe:
  # Counted by the origin itself, not by the pattern under test.
  origin_calls: { from: origin, metric: origin_calls_total }

thresholds:
  # All the time that is left after the outage.
  - plain.recovery >= 6s
  - plain.error_rate > 50%
  - plain.origin_calls > 5 * coalesced.origin_calls
  - plain.amplification > 5
  - coalesced.recovery <= 3s
  - coalesced.error_rate < 5%
  # The cost: without its cache, it still waits for the origin.
  - coalesced.p90 > 200ms

finding: >-
  Without coalescing, the origin got {{plain.origin_calls}} calls, {{plain.error_rate}} of the
  requests failed, and the server stayed down for {{plain.recovery}} after the cache was back. With
  it, the origin got {{coalesced.origin_calls}}, {{coalesced.error_rate}} failed, and recovery took
  {{coalesced.recovery}}. Requests still wait for the shared call: p90 was {{coalesced.p90}}.
