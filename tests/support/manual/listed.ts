// The commands and blocks that docs.test.ts does not run itself, each word for word. An entry holds
// only while a page has its `text`, and each file under `evidence` has the words given for it.

const RUN_ELSEWHERE = [
  { text: "npm ci", evidence: { ".ci/run": ["npm ci "] } },
  {
    text: 'npm install --global "./$(npm pack --silent)"',
    evidence: {
      "tests/integration/install.test.ts": ['npm install --global "./$(npm pack --silent)"'],
    },
  },
  { text: "npm test", evidence: { ".ci/run": ["npm test -- "] } },
  {
    // Without Grafana, as docs/stack.md says.
    text: "docker compose up --detach",
    evidence: { "tests/containers/compose.test.ts": ['compose("up", "--detach"'] },
  },
  {
    text: "docker compose --profile workers up --detach --scale worker=3",
    evidence: {
      "tests/containers/compose.test.ts": [
        'compose("--profile", "workers", "up", "--detach", "--scale", "worker=3")',
      ],
    },
  },
  {
    text: "proofload run http://target:8080/items/1 --rate 60 --workers 3 --redis redis://127.0.0.1:6379",
    evidence: {
      "tests/containers/compose.test.ts": [
        '"http://target:8080/items/1", "--rate", "60"',
        "onWorkers(3)",
      ],
    },
  },
  {
    text: "docker compose --profile workers down",
    evidence: { "tests/containers/compose.test.ts": ['compose("--profile", "workers", "down"'] },
  },
  {
    text: "proofload run examples/go-vs-node/speed.yaml examples/go-vs-node/resilience.yaml",
    evidence: {
      "tests/integration/go-vs-node.test.ts": [
        '"examples/go-vs-node"',
        'run(["speed.yaml", "resilience.yaml"',
      ],
    },
  },
  {
    text: 'proofload worker --redis "$REDIS_URL" --allow-host "$HOST"',
    evidence: { "tests/support/worker-lab.ts": ['"worker"', '"--redis"', '"--allow-host"'] },
  },
  {
    text: 'proofload run "http://$HOST/" --rate 300 --workers 3 --redis "$REDIS_URL"',
    evidence: { "tests/integration/workers.test.ts": ['"--rate"', "onWorkers(3)"] },
  },
  {
    text: "proofload audit --command 'node server.js' --path /orders --dependency db=127.0.0.1:5432",
    evidence: {
      "tests/e2e/audit-dependencies.test.ts": ['"--command"', '"--path"', '"--dependency"'],
    },
  },
  {
    text: "proofload audit http://127.0.0.1:3000/orders --dependency db=127.0.0.1:5432,listen=6432",
    evidence: { "tests/e2e/audit-dependencies.test.ts": ['"--dependency"', ",listen="] },
  },
  {
    text: "proofload audit --image shop:1.2 --port 8080",
    evidence: {
      "tests/containers/audit.test.ts": ['["audit", "--image", image', '"--port", "8080"'],
    },
  },
  {
    text: `variants:
  running: { url: "http://127.0.0.1:3000" }
  branch: { command: npm start, cwd: ../branch, readyPath: /health }
  released: { image: "shop:1.2", env: { LOG_LEVEL: warn } }`,
    evidence: { "tests/containers/image.test.ts": ["the examples of docs/variants.md run"] },
  },
  {
    text: `- uses: OWNER/proofload@main
  with:
    build: npm ci
    start: node server.js
    args: --path /items --rate 200`,
    evidence: {
      "examples/ci/github-workflow.yml": [
        "- uses: OWNER/proofload@main with: build: npm ci start: node server.js args: --path /items --rate 200",
      ],
      "tests/integration/ci-examples.test.ts": ["examples/ci/github-workflow.yml", "runAction("],
    },
  },
];

/** The benchmarks take many minutes and a quiet machine. Only the names that they use are checked. */
const NOT_RUN = [
  {
    text: "apt-get install nginx-light wrk hey nghttp2-client time",
    evidence: {
      "bench/speed/main.ts": ["apt-get install nginx-light wrk hey nghttp2-client time"],
    },
  },
  { text: "npm run bench:scale", evidence: { "package.json": ['"bench:scale":'] } },
  { text: "npm run bench", evidence: { "package.json": ['"bench":'] } },
  {
    text: "npm run bench -- http1 memory --rounds 3",
    evidence: {
      "bench/speed/efficiency.ts": ["http1:"],
      "bench/speed/footprint.ts": ["memory:"],
      "bench/speed/main.ts": ['"--rounds <count>"'],
    },
  },
];

/** These need a registry or a cluster. kubernetes.test.ts holds the Secret's command against the manifest. */
const NEED_A_CLUSTER = [
  'docker build --tag "$IMAGE" .',
  'docker push "$IMAGE"',
  "password=$(openssl rand -hex 16)",
  'kubectl create secret generic proofload-redis --from-literal=password="$password" --from-literal=url="redis://:$password@proofload-redis:6379"',
  "kubectl apply --filename examples/kubernetes/workers.yaml",
  "kubectl rollout status deployment/proofload-redis",
  "kubectl port-forward service/proofload-redis 6379 &",
  'export PROOFLOAD_REDIS_URL="redis://:$password@127.0.0.1:6379"',
  'proofload run "$URL" --rate 300 --workers 3 --workers-timeout 2m',
].map((text) => ({
  text,
  evidence: { "docs/deploying-workers.md": ["It has not been run in a cluster"] },
}));

export const LISTED = [...RUN_ELSEWHERE, ...NOT_RUN, ...NEED_A_CLUSTER];

/** Diagrams and samples of output, in `text` blocks: how many each page has. */
export const ILLUSTRATIONS = {
  "README.md": 1,
  "docs/architecture.md": 1,
  "docs/capacity.md": 1,
  "docs/failing-answers.md": 1,
  "docs/guides/pull-requests.md": 1,
  "docs/guides/reading-a-report.md": 1,
  "docs/profiles.md": 1,
  "docs/traces.md": 1,
};
