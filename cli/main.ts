#!/usr/bin/env node
import { runCli } from "./program.js";

// A reader that leaves early, as `head` does, must not stop a result from being saved.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => undefined);

process.exitCode = await runCli(process.argv.slice(2));
