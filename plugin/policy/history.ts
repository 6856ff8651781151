/** What an engine has decided in a range of blocks, and what has been changed in it. */
import { AbiCoder, dataSlice, getAddress, type Interface } from "ethers";
import { z } from "zod";
import type { EvmChain } from "../chains/evm/evm-chain";
import * as replies from "../chains/evm/replies";
import type { Log } from "../chains/evm/replies";
import { isRpcError } from "../chains/rpc/rpc-error";
import { inTurns } from "../chains/rpc/turns";
import type { Action } from "../codecs/policy/actions";
import { type Denial, denialIn } from "../codecs/policy/denial";
import { CrosschainError } from "../errors";
import { engineKit, MODULE_KITS } from "./contracts";
import { type Engine, textOf } from "./engine";

export type Evaluation = { readonly block: number } & (
  | { readonly allowed: true; readonly action: Action; readonly consulted: readonly string[]; readonly gas: number }
  | ({ readonly allowed: false } & Omit<Denial, "actionType">)
);

export interface Change {
  readonly block: number;
  readonly contract: string;
  readonly event: string;
}

export interface History {
  readonly evaluations: readonly Evaluation[];
  readonly changes: readonly Change[];
  /** Whether the denials of failed transactions are from the node's traces, or from calling them again. */
  readonly isTraced: boolean;
}

interface Frame {
  readonly to?: string | null;
  readonly error?: string | null;
  readonly output?: string | null;
  readonly calls?: readonly Frame[] | null;
}

const frame: z.ZodType<Frame> = z.object({
  // Which a node that has ignored the tracer's name does not give.
  type: z.string(),
  to: replies.hex.toLowerCase().nullish(),
  error: z.string().nullish(),
  output: replies.hex.nullish(),
  calls: z.array(z.lazy(() => frame)).nullish(),
});

const { hex, hash } = replies;
const transaction = z.object({
  hash,
  from: hex,
  to: hex.nullish(),
  input: hex.default("0x"),
  gas: hex,
  value: hex.optional(),
});
const fullBlock = z.object({ number: replies.count, transactions: z.array(transaction) });
type Transaction = z.infer<typeof transaction>;

const coder = AbiCoder.defaultAbiCoder();
const ABIS: readonly Interface[] = [engineKit.abi, ...Object.values(MODULE_KITS).map(({ abi }) => abi)];

export async function readHistory(
  engine: Engine,
  from: number,
  to: number,
  onProgress: (block: number) => void,
): Promise<History> {
  const { chain, address } = engine;
  const evaluations: Evaluation[] = [];
  const changes: Change[] = [];
  for (const contract of [address, ...(await engine.modules()).map((module) => module.address)]) {
    for (const log of await chain.logs({ address: contract }, from, to)) {
      const event = ABIS.map((abi) => abi.getEvent(log.topics[0] ?? "0x")).find(Boolean)?.name;
      const evaluation = contract === address ? evaluationOf(event, log) : undefined;
      if (evaluation) evaluations.push(evaluation);
      else if (event) changes.push({ block: log.blockNumber, contract, event });
    }
  }

  const failures = new Failures(chain, address);
  const blocks = Array.from({ length: to - from + 1 }, (_, i) => from + i);
  await inTurns(blocks, async (block) => {
    for (const denial of await failures.denialsIn(block)) evaluations.push({ block, allowed: false, ...denial });
    onProgress(block);
  });
  const byBlock = (a: { block: number }, b: { block: number }): number => a.block - b.block;
  return { evaluations: evaluations.sort(byBlock), changes: changes.sort(byBlock), isTraced: failures.canTrace };
}

function evaluationOf(event: string | undefined, { blockNumber: block, topics, data }: Log): Evaluation | undefined {
  const [, , type = "", module = ""] = topics;
  if (event === "ActionAllowed") {
    const [actionData, consulted, gas] = coder.decode(["bytes", "address[]", "uint256"], data) as unknown as [
      string,
      string[],
      bigint,
    ];
    return { block, allowed: true, action: { type, data: actionData }, consulted: [...consulted], gas: Number(gas) };
  }
  if (event !== "ActionDenied") return undefined;
  const [hasFailed, reason] = coder.decode(["bool", "bytes"], data) as unknown as [boolean, string];
  return { block, allowed: false, module: getAddress(dataSlice(module, 12)), hasFailed, reason: textOf(reason) };
}

/** A denial reverts and leaves no event, so it is looked for in each transaction that has failed. */
class Failures {
  canTrace = true;

  constructor(
    private readonly chain: EvmChain,
    private readonly engine: string,
  ) {}

  async denialsIn(block: number): Promise<Denial[]> {
    const { transactions } = await this.chain.block(block, fullBlock, true);
    const calls = transactions.filter(({ input }) => input !== "0x");
    const failed = calls.length > 0 ? await this.failedAmong(calls, block) : [];
    const denials: Denial[] = [];
    for (const call of failed) denials.push(...((await this.traced(call)) ?? (await this.replayed(call, block))));
    return denials;
  }

  private async failedAmong(calls: readonly Transaction[], block: number): Promise<Transaction[]> {
    const receipts = await this.chain.receiptsIn(block);
    const failed = new Set(receipts.filter(({ status }) => status === 0).map(({ transactionHash }) => transactionHash));
    return calls.filter((call) => failed.has(call.hash));
  }

  /** Undefined if the node has no call tracer. */
  private async traced({ hash }: Transaction): Promise<Denial[] | undefined> {
    const reply = this.canTrace
      ? await this.chain
          .request("debug_traceTransaction", [hash, { tracer: "callTracer" }], z.unknown())
          .catch(unlessUnsupported)
      : null;
    const root = frame.safeParse(reply).data;
    if (!root) return void (this.canTrace = false);
    const denialsUnder = ({ to, error, output, calls }: Frame): Denial[] => {
      const denial = error && to === this.engine.toLowerCase() ? denialIn(output ?? "", this.engine) : undefined;
      return denial ? [denial] : (calls ?? []).flatMap(denialsUnder);
    };
    return denialsUnder(root);
  }

  /** After its block, which has what its neighbours have used up, or else before. */
  private async replayed({ from, to, input: data, gas, value }: Transaction, block: number): Promise<Denial[]> {
    for (const at of [block, block - 1]) {
      try {
        const call = { from, to: to ?? undefined, data, gas, value };
        await this.chain.call(call, at);
      } catch (error) {
        if (isRpcError(error, "no-state")) {
          throw new CrosschainError(
            `${this.chain.name} has no tracer, and no longer has the state of block ${at}. Give a later --from-block, or use an archive node.`,
          );
        }
        // Such as a sender that no longer has the value.
        if (!isRpcError(error, "reverted", "invalid-tx") && !/insufficient|funds/i.test(String(error))) throw error;
        const denial = isRpcError(error) && denialIn(error.revertData ?? "", this.engine);
        if (denial) return [denial];
      }
    }
    return [];
  }
}

function unlessUnsupported(error: unknown): null {
  if (isRpcError(error, "unsupported", "unknown", "no-state")) return null;
  throw error;
}
