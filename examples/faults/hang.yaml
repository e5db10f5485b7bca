name: redis-hangs
description: Redis stops answering for two seconds. One service comes back, and the other does not.

variants:
  sound:
    command: node server.mjs
    env: &env { REDIS_URL: "redis://127.0.0.1:${REDIS_PORT}" }
  leaky:
    command: node server.mjs --leaky
    env: *env

dependencies:
  redis: { upstream: "127.0.0.1:6379" }

traffic:
  - { rate: 20/s, duration: 10s, timeout: 1s }

events:
  - { at: 3s, duration: 2s, dependency: redis, fault: hang }
