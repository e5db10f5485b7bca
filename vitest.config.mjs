import { defineConfig } from "vitest/config";

const project = (name, include, testTimeout, env = {}) => ({
  test: { name, include, env, testTimeout, hookTimeout: testTimeout },
});

export default defineConfig({
  test: {
    // Many tests put load on real sockets, and would disturb each other on a small machine.
    fileParallelism: false,
    projects: [
      project("unit", ["!(tests|node_modules|dist)/**/*.test.ts"], 30_000),
      project("e2e", ["tests/e2e/*.test.ts"], 90_000),
      project("integration", ["tests/integration/*.test.ts"], 300_000),
      project(
        "containers",
        ["tests/containers/*.test.ts", "tests/integration/stack.test.ts"],
        600_000,
        { PROOFLOAD_TEST_CONTAINERS: "required" },
      ),
    ],
  },
});
