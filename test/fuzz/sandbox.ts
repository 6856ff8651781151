/** Runs TypeScript parsers in a child process, which is ended when one takes too much time or memory. */
import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { FaultKind, Outcome } from "./outcome";

export interface Caps {
  /** For one input. It is processor time, so that a busy machine makes no difference. */
  readonly cpuMs: number;
  /** For a parser that waits without computing. */
  readonly wallMs: number;
  readonly heapMiB: number;
  /** Of the whole process, since buffers lie outside the heap. */
  readonly residentMiB: number;
}

export const CAPS: Caps = { cpuMs: 3000, wallMs: 60_000, heapMiB: 256, residentMiB: 512 };

export class Sandbox {
  private child?: ChildProcess;
  private stderr = "";
  private readonly folder = mkdtempSync(join(tmpdir(), "crosschain-fuzz-"));

  /** @param module Exports the `targets`. */
  constructor(
    private readonly module: string,
    private readonly caps = CAPS,
  ) {}

  async run(target: string, input: unknown): Promise<Outcome> {
    if (!this.child) await this.start();
    // A child that has ended shows in the missing reply.
    this.child.send({ target, input }, () => undefined);
    const outcome = await this.reply();
    if (outcome?.kind === "memory cap") await this.stop();
    if (outcome) return outcome;
    const [, cap, detail] = /^(time cap|memory cap): (.*)$/m.exec(this.stderr) ?? [];
    if (cap) return { kind: cap as FaultKind, detail };
    if (/out of memory|invalid size error/i.test(this.stderr))
      return { kind: "memory cap", detail: `more than ${this.caps.heapMiB} MiB of heap` };
    return { kind: "unnamed error", detail: `the process has ended: ${this.stderr}` };
  }

  async close(): Promise<void> {
    await this.stop();
    rmSync(this.folder, { recursive: true });
  }

  private async stop(): Promise<void> {
    this.child?.kill("SIGKILL");
    if (this.child) await once(this.child, "close");
  }

  private async start(): Promise<void> {
    const { GOLOOP_DIR, VECTORS_DIR } = process.env;
    this.child = fork(join(__dirname, "sandbox-child.ts"), [this.module, JSON.stringify(this.caps), this.folder], {
      execArgv: [`--max-old-space-size=${this.caps.heapMiB}`, "--require", "ts-node/register/transpile-only"],
      // Env profiles are read with the process's variables on top.
      env: { GOLOOP_DIR, VECTORS_DIR },
      serialization: "advanced",
      stdio: ["ignore", "inherit", "pipe", "ipc"],
    });
    this.stderr = "";
    this.child.stderr.on("data", (text) => (this.stderr += text));
    this.child.once("close", () => (this.child = undefined));
    if (!(await this.reply())) throw new Error(`The sandbox has not started: ${this.stderr}`);
  }

  /** Undefined if the child ends first. */
  private reply(): Promise<Outcome | undefined> {
    const { child } = this;
    return new Promise((resolve) => {
      const onClose = (): void => resolve(undefined);
      child.once("close", onClose).once("message", (message: Outcome) => {
        child.off("close", onClose);
        resolve(message);
      });
    });
  }
}
