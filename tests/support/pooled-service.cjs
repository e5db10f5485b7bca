// Each request holds one of a pool's slots for 100 ms, so a slot carries ten requests a second.
// The argument is the number of slots.
const { NodeSDK, api } = require("@opentelemetry/sdk-node");
const { HttpInstrumentation } = require("@opentelemetry/instrumentation-http");
const { setTimeout: sleep } = require("node:timers/promises");

new NodeSDK({ serviceName: "shop", instrumentations: [new HttpInstrumentation()] }).start();

const tracer = api.trace.getTracer("shop");
const spend = (name, work) => tracer.startActiveSpan(name, (span) => work().then(() => span.end()));
const slots = Array.from({ length: Number(process.argv[2]) }, () => Promise.resolve());

function query() {
  const done = slots.shift().then(() => sleep(100));
  slots.push(done);
  return done;
}

require("node:http")
  .createServer(async (_, response) => {
    await spend("db.query", query);
    await spend("mail.send", () => sleep(150));
    response.end("ok");
  })
  .listen(process.env.PORT, "127.0.0.1");
