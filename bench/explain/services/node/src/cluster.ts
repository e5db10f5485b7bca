import cluster from "node:cluster";

const WORKERS = 2;

if (cluster.isPrimary) for (let started = 0; started < WORKERS; started++) cluster.fork();
else void import("./server.js");
