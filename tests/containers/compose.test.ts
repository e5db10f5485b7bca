import { execFile, spawnSync } from "node:child_process";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { resultFrom } from "../support/cli.js";
import { folderWith, ROOT } from "../support/files.js";
import { closedPort } from "../support/servers.js";
import { jaegerSpans, prometheusApi } from "../support/stack.js";

const PATIENTLY = { timeout: 90_000, interval: 500 };
const env = { COMPOSE_PROJECT_NAME: `proofload-test-${process.pid}` };
const urlOf = (name) => `http://127.0.0.1:${env[`PROOFLOAD_${name}_PORT`]}`;

const output = async (command, ...args) =>
  (
    await promisify(execFile)(command, args, { cwd: ROOT, env: { ...process.env, ...env } })
  ).stdout.trim();
const hasPlugin = spawnSync("docker", ["compose", "version"]).status === 0;
const compose = (...args) =>
  hasPlugin ? output("docker", "compose", ...args) : output("docker-compose", ...args);

// Grafana has no stand-in where its image cannot be pulled, so it is left out.
const SERVICES = ["prometheus", "jaeger", "target"];

beforeAll(async () => {
  for (const name of ["PROMETHEUS", "JAEGER", "OTLP", "OTLP_GRPC", "TARGET"])
    env[`PROOFLOAD_${name}_PORT`] = `${await closedPort()}`;
  await compose("up", "--detach", "--build", ...SERVICES);
  const ids = (await compose("ps", "-q")).split("\n");
  await vi.waitFor(async () => {
    const health = await output(
      "docker",
      "inspect",
      "--format",
      "{{.State.Health.Status}}",
      ...ids,
    );
    expect(health.split("\n")).toEqual(SERVICES.map(() => "healthy"));
  }, PATIENTLY);
});
afterAll(() => compose("down", "--volumes", "--rmi", "local"));

test("the target does not run as root, and Prometheus has the rules", async () => {
  expect(await compose("exec", "-T", "target", "node", "-p", "process.getuid()")).toBe("1000");
  const { groups } = await prometheusApi(urlOf("PROMETHEUS")).ask("rules", {});
  expect(groups.map(({ name }) => name).sort()).toEqual(["proofload-alerts", "proofload-records"]);
});

test("--stack needs nothing more: metrics go in, and the target's own traces and metrics come back", async () => {
  const { values } = prometheusApi(urlOf("PROMETHEUS"));
  await vi.waitFor(async () => expect(await values("up")).toEqual([1, 1]), PATIENTLY);
  const scenario = {
    name: "standing",
    variants: { main: { url: urlOf("TARGET") } },
    traffic: [{ rate: 100, duration: "3s", requests: [{ path: "/items/1" }] }],
    traceSample: "10%",
    observe: {
      calls: { query: 'origin_calls_total{job="proofload-target"}', take: "increase", wait: "3s" },
    },
    thresholds: ["calls == 300"],
  };
  const cwd = folderWith({ "scenario.json": JSON.stringify(scenario) });
  const { result, variant, code, stderr } = await resultFrom(["run", "scenario.json", "--stack"], {
    cwd,
    env,
  });
  expect([code, variant.observed.calls]).toEqual([0, 300]);
  expect(
    await values(`sum(last_over_time(proofload_requests_total{run="${result.runId}"}[1h]))`),
  ).toEqual([300]);
  expect(stderr).toMatch(/^Dashboard: http:\/\/127\.0\.0\.1:3030\/d\/proofload-run\?/m);
  expect(stderr).toContain(`Traces: ${urlOf("JAEGER")}/search?`);

  const spans = await jaegerSpans(urlOf("JAEGER"), variant.traces[0].traceId);
  expect(new Set(spans.map(({ service }) => service)).size).toBe(3);
  expect(variant.timeSpent.whole).toBe(variant.timeSpent.sampled);
  expect(variant.timeSpent.typical.operations[0].service).toBe("proofload-origin");
});
