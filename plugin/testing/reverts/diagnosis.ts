/** Calls a receiver again as its delivery did, for what no log tells: where it has reverted, and how much gas it needs. */
import { getBytes } from "ethers";
import { tokenKit } from "../../btp/clients/contracts";
import { toQuantity } from "../../chains/evm/replies";
import { revertDataOf } from "../../chains/rpc/endpoint";
import { messageOf } from "../../errors";
import type { LocalChain } from "../../host";
import { gasLimitFor } from "../../tracing/gas-limit";
import type { Arrival, Hop, ReceiverCall } from "../../tracing/hop";
import { grouped } from "../../words";
import { storageForBalance } from "../balance-slot";
import type { StartedDevnet } from "../started-devnet";

/** What a transaction's cap of 2^24 leaves a receiver, about. */
const AMPLE_GAS = 15_000_000;
const SOLIDITY_FRAME = /^\s+at .*(\.sol(:\d+)?\)?|<UnrecognizedContract>.*)$/;

interface Revert {
  readonly data: string;
  readonly frames: readonly string[];
}

/** Undefined if the receiver returns. */
type Replay = (gas: number) => Promise<Revert | undefined>;

export async function diagnosed(devnet: StartedDevnet, hops: readonly Hop[]): Promise<Hop[]> {
  const all: Hop[] = [];
  for (const hop of hops) all.push({ ...(await diagnose(devnet, hop)), next: await diagnosed(devnet, hop.next) });
  return all;
}

async function diagnose({ chains, decoder }: StartedDevnet, hop: Hop): Promise<Hop> {
  const { arrival } = hop;
  const local = chains.find(({ chain }) => chain.name === hop.to)?.backend.local;
  if (!arrival || !local) return hop;
  const { revertData, receiverGasUsed, suggestedGasLimit, block } = arrival;
  if (revertData === undefined) {
    const call = suggestedGasLimit === undefined ? await arrival.receiverCall?.() : undefined;
    if (!call || receiverGasUsed === undefined) return hop;
    const needed = await gasNeeded(await replayOf(local, call, block - 1), Number(receiverGasUsed));
    return { ...hop, arrival: { ...arrival, suggestedGasLimit: needed && gasLimitFor(needed) } };
  }

  const call = await arrival.receiverCall?.();
  const starved = call && (await starvation(await replayOf(local, call, block - 1), call, arrival));
  if (starved) return { ...hop, ...starved };
  const revert = call && (await reproduced(local, call, block, revertData));
  // A destination keeps only the start of long revert data.
  const { error, remedy } = await decoder.explain(revert?.data ?? revertData, hop.to);
  const said = revert && revert.data !== revertData ? `Its receiver reverted with ${error}.` : hop.detail;
  const frames = revert?.frames.map((frame) => `\n    ${frame.trim()}`) ?? [];
  return {
    ...hop,
    detail: said,
    advice: [remedy && ` ${remedy}`, ...frames].join(""),
    arrival: { ...arrival, revertData: revert?.data ?? revertData },
  };
}

/** What to say of a call that fails with its message's gas limit, and succeeds with more. */
async function starvation(
  replay: Replay,
  { gasLimit }: ReceiverCall,
  arrival: Arrival,
): Promise<Pick<Hop, "detail" | "advice" | "arrival"> | undefined> {
  if (gasLimit === undefined || !(await replay(gasLimit))) return undefined;
  const needed = await gasNeeded(replay, gasLimit);
  if (needed === undefined) return undefined;
  const suggestedGasLimit = gasLimitFor(needed);
  return {
    detail: `Its receiver ran out of gas: it had ${grouped(gasLimit)}, and needs about ${grouped(needed)}.`,
    advice: ` Raise the gas limit in its extraArgs, or call relay.retry(tx, { gasLimit: ${suggestedGasLimit} }).`,
    arrival: { ...arrival, receiverGasUsed: BigInt(gasLimit), suggestedGasLimit },
  };
}

/** The revert of the delivery, if it happens again before its block, or else after the other messages of that. */
async function reproduced(
  local: LocalChain,
  call: ReceiverCall,
  block: number,
  revertData: string,
): Promise<Revert | undefined> {
  for (const at of [block - 1, block]) {
    const revert = await (await replayOf(local, call, at))(AMPLE_GAS);
    if (revert && (revertData === "0x" ? revert.data === "0x" : revert.data.startsWith(revertData))) return revert;
  }
  return undefined;
}

/** To within 5%. Undefined if no gas is enough. */
async function gasNeeded(replay: Replay, atLeast: number): Promise<bigint | undefined> {
  let [low, high] = [Math.max(1, atLeast), Math.ceil(1.05 * atLeast) + 2300];
  if (!(await replay(high))) return BigInt(high);
  if (await replay((high = AMPLE_GAS))) return undefined;
  while (high > 1.05 * low + 1) {
    const middle = Math.ceil(Math.sqrt(low * high));
    if (await replay(middle)) low = middle;
    else high = middle;
  }
  return BigInt(high);
}

async function replayOf(local: LocalChain, call: ReceiverCall, block: number): Promise<Replay> {
  const { from, to, data, paid } = call;
  const at = toQuantity(block);
  const overrides: Record<string, object> = {};
  if (paid) {
    const asking = { to: paid.token, data: tokenKit.abi.encodeFunctionData("balanceOf", [to]) };
    const balance = BigInt((await local.request({ method: "eth_call", params: [asking, at] })) as string);
    const stateDiff = await storageForBalance(local, paid.token, to, balance + paid.amount);
    if (stateDiff) overrides[paid.token] = { stateDiff };
  }
  // What a transaction costs before its first instruction, and the least that it may have (EIP-7623).
  const units = getBytes(data).reduce((sum, byte) => sum + (byte === 0 ? 1 : 4), 0);
  const [base, least] = [21_000 + 4 * units, 21_000 + 10 * units];
  return (gas) =>
    local.debugCall([{ from, to, data, gas: toQuantity(Math.max(least, base + gas)) }, at, overrides]).then(
      () => undefined,
      (error: unknown) => ({
        data: revertDataOf(error) ?? "0x",
        frames: ((error as Error).stack ?? messageOf(error)).split("\n").filter((line) => SOLIDITY_FRAME.test(line)),
      }),
    );
}
