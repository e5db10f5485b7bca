// Reads a data file to its end, with proofload's reader or with csv-parse, and counts its rows.
import { createReadStream } from "node:fs";
import { finished } from "node:stream/promises";
import { built } from "./built.js";

const [reader, path = ""] = process.argv.slice(2);

async function countWithPeer(): Promise<number> {
  const { parse } = await import("csv-parse");
  const parser = createReadStream(path).pipe(parse({ from: 2 }));
  let count = 0;
  await finished(parser.on("data", () => count++));
  return count;
}

/** Fetches each row too, as a load thread does. */
async function countWithOwn(): Promise<number> {
  const { readDataFile } = await import(built("scenarios/data/data-file.js"));
  const { createRowReader } = await import(built("load/data-rows.js"));
  const { rows } = await readDataFile(path);
  const rowAt: (arrival: number) => string[] = createRowReader(rows);
  let count = 0;
  while (count < rows.length && rowAt(count)[0] === String(count)) count += 1;
  return count;
}

console.log(await (reader === "csv-parse" ? countWithPeer() : countWithOwn()));
