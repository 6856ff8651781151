/** A devnet behind JSON-RPC ports, and the note by which other tasks of the project find it. */
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { type ChainRecord, chainRecord } from "../btp/records";
import { attempt } from "../codecs/codec-error";
import { decodeSavedJson } from "../codecs/saved-text";
import { readBounded, writeAtomically } from "../files";
import type { Host } from "../host";
import type { DevnetCcip } from "./ccip/lanes";
import type { StartedDevnet } from "./started-devnet";

export interface ServedChain extends ChainRecord {
  readonly name: string;
  readonly url: string;
  /** The selector, and the addresses of the CCIP contracts. */
  readonly ccip?: Readonly<Record<string, string>>;
  readonly tether?: { readonly source: string; readonly address: string };
}

const note = z.object({
  pid: z.int().positive(),
  isRelaying: z.boolean().optional(),
  chains: z.array(
    z.intersection(
      chainRecord,
      z.object({
        name: z.string(),
        url: z.string(),
        ccip: z.record(z.string(), z.string()).optional(),
        tether: z.object({ source: z.string(), address: z.string() }).optional(),
      }),
    ),
  ),
});

/** Serves each chain on a port of its own, counting up from `port`, or on any free ones if that is 0. */
export async function serveDevnet(
  host: Host,
  devnet: StartedDevnet,
  { port, isRelaying }: { port: number; isRelaying: boolean },
): Promise<{ chains: ServedChain[]; close(): Promise<void> }> {
  const closers: (() => Promise<void>)[] = [];
  const close = async (): Promise<void> => {
    if (readNote(host)?.pid === process.pid) rmSync(notePath(host));
    await Promise.all(closers.map((closer) => closer()));
  };
  try {
    const chains: ServedChain[] = [];
    const besuName = devnet.chains.find(({ chain }) => chain.besu)?.chain.name ?? "";
    for (const [i, { chain, record, backend }] of devnet.chains.entries()) {
      const server = await backend.serve(port === 0 ? 0 : port + i);
      closers.push(() => server.close());
      chains.push({
        name: chain.name,
        url: server.url,
        ...record,
        tether: chain.tether && { source: besuName, address: chain.tether.target as string },
        ccip: Object.keys(chain).includes("ccip") ? addressesOf(chain.ccip) : undefined,
      });
    }
    // The project's tasks stay with the node that was there first.
    if (servedChains(host).length === 0)
      writeAtomically(notePath(host), JSON.stringify({ pid: process.pid, isRelaying, chains }));
    return { chains, close };
  } catch (error) {
    await close();
    throw error;
  }
}

function addressesOf({ selector, ...contracts }: DevnetCcip): Record<string, string> {
  const addresses = Object.entries(contracts).map(([name, { target }]) => [name, target as string] as const);
  return { selector: `${selector}`, ...Object.fromEntries(addresses) };
}

/** The chains of the `crosschain:node` that is running in this project, if one is. */
export function servedChains(host: Host): readonly ServedChain[] {
  const found = readNote(host);
  return found && isRunning(found.pid) ? found.chains : [];
}

export function isNodeRelaying(host: Host): boolean {
  return readNote(host)?.isRelaying === true;
}

function readNote(host: Host): z.infer<typeof note> | undefined {
  const path = notePath(host);
  return existsSync(path) ? note.safeParse(attempt(() => decodeSavedJson(readBounded(path), path))).data : undefined;
}

function notePath(host: Host): string {
  return join(host.paths.cache, "crosschain-node.json");
}

function isRunning(pid: number): boolean {
  try {
    // Signal 0 is never delivered; it only asks whether the process exists.
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
