import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { proofload, wrk } from "./contenders.js";
import { type Benchmark, whole } from "./efficiency.js";
import { alternate, type Measured, measure, median } from "./measure.js";

const ms = (value: number): string => `${value.toFixed(3)} ms`;
const megabytes = ({ peakBytes }: Measured): string => `${(peakBytes / 1e6).toFixed(1)} MB`;

export const FOOTPRINT: Record<string, Benchmark> = {
  latency: async ({ urls, seconds, rounds, folder }) => {
    const url = `${urls.http}/hello`;
    writeFileSync(join(folder, "pause.lua"), "function delay() return 1 end");
    const paces = {
      "back to back": [[], []],
      "1 ms apart": [
        ["-s", "pause.lua"],
        ["--rate", "1000"],
      ],
    };
    console.log("\nMedian latency on one connection\n");
    for (const [pace, [wrkFlags = [], ownFlags = []]] of Object.entries(paces)) {
      const contenders = [
        wrk(url, seconds, ["-c", "1", ...wrkFlags]),
        proofload(url, seconds, ["-c", "1", ...ownFlags]),
      ];
      const [theirs = [], ours = []] = (await alternate(contenders, rounds, folder)).map((own) =>
        own.map(({ medianMs = Number.NaN }) => medianMs),
      );
      const added = ours.map((value, round) => value - (theirs[round] ?? Number.NaN));
      console.log(
        `- ${pace}: wrk ${ms(median(theirs))}, proofload ${ms(median(ours))}; added ${ms(median(added))}, at most ${ms(Math.max(...added))}`,
      );
    }
  },

  idle: async ({ urls, seconds, folder }) => {
    const runFor = (time: number): Promise<Measured> =>
      measure(proofload(`${urls.http}/hello`, time, ["--rate", "10"]), folder);
    const [brief, long] = [await runFor(0.1), await runFor(3 * seconds)];
    const share = (long.cpuSeconds - brief.cpuSeconds) / (3 * seconds);
    console.log(
      `\nAt 10 requests a second: ${(100 * share).toFixed(1)}% of a core, after ${brief.cpuSeconds.toFixed(2)} s to start and end.`,
    );
  },

  memory: async ({ urls, seconds, folder }) => {
    const runWith = (connections: number, time: number): Promise<Measured> =>
      measure(proofload(`${urls.http}/hello`, time, ["-c", String(connections)]), folder);
    const [short, long, wide] = [
      await runWith(64, seconds),
      await runWith(64, 10 * seconds),
      await runWith(10_000, seconds),
    ];
    const growth = (100 * (long.peakBytes / short.peakBytes - 1)).toFixed(1);
    console.log("\nPeak memory\n");
    console.log(`- 64 connections, ${seconds} s, ${whole(short.ok)} requests: ${megabytes(short)}`);
    console.log(
      `- 64 connections, ${10 * seconds} s, ${whole(long.ok)} requests: ${megabytes(long)}, ${growth}% more`,
    );
    console.log(
      `- 10,000 connections, ${seconds} s, ${whole(wide.ok)} requests: ${megabytes(wide)}`,
    );
  },
};
