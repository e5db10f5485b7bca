// A small CPU-bound service: each request hashes a block as many times as the argument says.
import { createHash } from "node:crypto";
import { createServer } from "node:http";

const hashes = Number(process.argv[2]);
const block = Buffer.alloc(16 * 1024, "proofload");

createServer((_, response) => {
  const hash = createHash("sha256");
  for (let done = 0; done < hashes; done++) hash.update(block);
  response.end(hash.digest("hex"));
}).listen(Number(process.env.PORT), "127.0.0.1");
