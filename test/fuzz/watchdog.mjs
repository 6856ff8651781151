/** A thread that ends its process when a cap is passed, and says which. */
import { writeSync } from "node:fs";
import { setInterval } from "node:timers";
import { parentPort, workerData } from "node:worker_threads";

const { caps, current } = workerData;
let watched = { input: 0 };

function end(reason) {
  writeSync(2, `\n${reason}\n`);
  process.kill(process.pid, "SIGKILL");
}

setInterval(() => {
  // Not `maxRSS`, which on Linux starts at the parent's.
  if (process.memoryUsage.rss() > caps.residentMiB * 2 ** 20)
    end(`memory cap: more than ${caps.residentMiB} MiB resident`);

  const { user, system } = process.cpuUsage();
  const now = { input: Atomics.load(current, 0), cpuMs: (user + system) / 1000, wallMs: Date.now() };
  if (now.input === 0 || now.input !== watched.input) watched = now;
  if (now.cpuMs - watched.cpuMs > caps.cpuMs) end(`time cap: more than ${caps.cpuMs} ms of processor time`);
  if (now.wallMs - watched.wallMs > caps.wallMs) end(`time cap: no answer in ${caps.wallMs} ms`);
}, 20);
parentPort.postMessage("watching");
