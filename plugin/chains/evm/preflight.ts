/** Whether a chain can run the contracts at all. Asking takes no key and sends nothing. */
import { CrosschainError, messageOf } from "../../errors";
import { duration, grouped } from "../../words";
import { isRpcError } from "../rpc/rpc-error";
import type { EvmChain } from "./evm-chain";

/** A `fault` makes the work fail. With a `warning` some of it may, or the node would not tell. */
export interface Finding {
  readonly level: "ok" | "warning" | "fault";
  readonly detail: string;
}

/** How much gas one transaction takes, for the words "… needs N". */
export interface GasNeed {
  readonly what: string;
  readonly gas: number;
}

export interface GasNeeds {
  /** A block that holds less is a fault. */
  readonly least?: GasNeed;
  /** A block that holds less is worth a warning. */
  readonly most?: GasNeed;
}

/** Each leaves the stack empty. */
const OPCODES = { PUSH0: "5f50", MCOPY: "6000600060005e", TLOAD: "60005c50" };
/** Returns the word 1, with opcodes that every chain has. */
const RETURN_ONE = "600160005260206000f3";

/** Creating a contract, and a byte of its code: 200 to store it and 16 as call data. */
const CREATION = { base: 53_000, byte: 216 };
/** Above EIP-7825's cap on a transaction, so that a block holds the largest. */
const ADVISED_BLOCK_GAS = 30_000_000;
const STALE_AFTER_MS = 3_600_000;

export function gasToDeploy(what: string, { bytecode }: { readonly bytecode: string }): GasNeed {
  return { what: `deploying ${what}`, gas: CREATION.base + CREATION.byte * (bytecode.length / 2 - 1) };
}

/** Runs code with each opcode, since neither a header nor a client's version tells which fork a chain is at. */
export async function checkOpcodes(chain: EvmChain): Promise<Finding> {
  const missing: string[] = [];
  try {
    if (!(await runs(chain, Object.values(OPCODES).join("")))) {
      for (const [name, code] of Object.entries(OPCODES)) if (!(await runs(chain, code))) missing.push(name);
      if (!(await runs(chain, ""))) throw new CrosschainError("its node does not run code passed to eth_call");
    }
  } catch (error) {
    if (!(error instanceof CrosschainError)) throw error;
    return { level: "warning", detail: `${chain.name} was not checked for the Cancun opcodes: ${messageOf(error)}` };
  }
  if (missing.length === 0) return { level: "ok", detail: `${chain.name} has the Cancun opcodes.` };
  const forks = missing.includes("PUSH0") ? "shanghaiTime and cancunTime" : "cancunTime";
  return {
    level: "fault",
    detail:
      `${chain.name} lacks the opcodes ${missing.join(", ")}, so the contracts, which need Cancun, cannot run there. ` +
      `Set ${forks} in its genesis file, or on a development node the hardfork "cancun" or a later one.`,
  };
}

export async function checkBlockGas(chain: EvmChain, { least, most }: GasNeeds): Promise<Finding> {
  const { gasLimit } = await chain.head();
  if (gasLimit === undefined) return { level: "warning", detail: `${chain.name} does not report its block gas limit.` };
  const fact = `A block of ${chain.name} holds ${grouped(gasLimit)} gas`;
  const unmet = [least, most].find((need) => need && need.gas > gasLimit);
  if (!unmet) return { level: "ok", detail: `${fact}.` };
  return {
    level: unmet === least ? "fault" : "warning",
    detail:
      `${fact}, and ${unmet.what} needs about ${grouped(unmet.gas)}. Raise the block gas limit: on Besu, start the ` +
      `validators with --target-gas-limit=${ADVISED_BLOCK_GAS}, or set gasLimit in the genesis file of a new chain.`,
  };
}

/** What to say of a chain whose latest block is old. A node that is syncing or frozen shows no new message. */
export async function stalenessOf(chain: EvmChain, now: number): Promise<string | undefined> {
  const { number, timestamp } = await chain.head();
  const ageMs = timestamp === undefined || chain.isDevelopment ? 0 : now - 1000 * Number(timestamp);
  if (ageMs <= STALE_AFTER_MS) return undefined;
  return `The latest block of ${chain.name}, ${number}, is ${duration(ageMs)} old. Check that its node is in sync.`;
}

/** Checks all chains, and then fails with every fault that any has. */
export async function preflight(
  chains: readonly ({ readonly chain: EvmChain } & GasNeeds)[],
  warn: (line: string) => void,
): Promise<void> {
  const findings = await Promise.all(chains.flatMap((it) => [checkOpcodes(it.chain), checkBlockGas(it.chain, it)]));
  const detailsOf = (wanted: Finding["level"]): string[] =>
    findings.filter(({ level }) => level === wanted).map(({ detail }) => detail);
  for (const warning of detailsOf("warning")) warn(warning);
  const faults = detailsOf("fault");
  if (faults.length > 0) throw new CrosschainError(faults.join("\n"));
}

/** Clients have many words for an unknown opcode, so any answer but the right one is a no. An outage is no answer. */
async function runs(chain: EvmChain, code: string): Promise<boolean> {
  try {
    return /^0x0{63}1$/.test(await chain.call({ data: `0x${code}${RETURN_ONE}` }));
  } catch (error) {
    if (isRpcError(error, "reverted", "invalid-tx", "unsupported", "unknown")) return false;
    throw error;
  }
}
