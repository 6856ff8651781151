/** `relay.retry`, which is what Chainlink calls manual execution. */
import { type TransactionResponse, ZeroAddress } from "ethers";
import { routerAbi } from "../../ccip/contracts";
import { gasBoundOf, TRANSACTION_GAS } from "../../ccip/gas-bound";
import { MESSAGE_SENT } from "../../ccip/items";
import { paidFor } from "../../ccip/pools";
import { CCIP } from "../../ccip/protocol";
import { revertDataOf } from "../../chains/rpc/endpoint";
import { fromHex } from "../../codecs/bytes";
import { decode, encodeRetry } from "../../codecs/ccip-message";
import { CrosschainError } from "../../errors";
import type { Hop } from "../../tracing/hop";
import { finishedHopsOn, storyOn } from "../devnet-tracing";
import { impersonate } from "../impersonation";
import { checkKeys } from "../option-keys";
import type { TransactionRef } from "../references";
import type { StartedDevnet } from "../started-devnet";
import type { CcipChain } from "./lanes";

export interface RetryOptions {
  /** For the receiver. The default is the message's own, and it cannot be less. */
  readonly gasLimit?: number | bigint;
}

/** Anyone may retry. This is nobody, so that the gas shows in no signer's balance. */
const RETRIER = "0x0000000000000000000000000000000000777777";
const MAX_GAS_LIMIT = 15_000_000;

export async function retry(
  devnet: StartedDevnet,
  transaction: TransactionRef,
  options: RetryOptions = {},
): Promise<TransactionResponse> {
  checkKeys("retry", options, ["gasLimit"]);
  const gasLimit = Number(options.gasLimit ?? 0);
  if (options.gasLimit !== undefined && !(Number.isInteger(gasLimit) && gasLimit > 0 && gasLimit <= MAX_GAS_LIMIT))
    throw new CrosschainError(`The gasLimit of a retry is a whole number from 1 to ${MAX_GAS_LIMIT}.`);

  const hops = await finishedHopsOn(devnet, transaction);
  let last: TransactionResponse | undefined;
  for (const hop of failuresIn(hops)) last = await execute(devnet, hop, gasLimit);
  if (last) return last;
  throw new CrosschainError(
    `There is nothing to retry. Only a CCIP message can be, after its receiver or pool has reverted.\n\n${await storyOn(devnet, hops)}\n`,
  );
}

function failuresIn(hops: readonly Hop[]): Hop[] {
  return hops.flatMap((hop) =>
    hop.protocol === CCIP.name && hop.arrival?.revertData !== undefined ? hop : failuresIn(hop.next),
  );
}

async function execute({ ccip, decoder }: StartedDevnet, hop: Hop, gasLimit: number): Promise<TransactionResponse> {
  const [from, to] = [hop.from, hop.to].map((name) => ccip.find((it) => it.name === name)) as [CcipChain, CcipChain];
  const { logs = [] } = (await from.reader.receipt(hop.sentIn)) ?? {};
  const encoded = fromHex(logs.find(({ topics }) => topics[0] === MESSAGE_SENT && topics[1] === hop.id)?.data ?? "0x");
  const message = decode(encoded);
  const destToken = (message.amount > 0n ? (await paidFor(to.reader, message))?.token : undefined) ?? ZeroAddress;
  const { releaseGasLimit } = await to.contracts.router.getTokenRoute(message.sourceChainSelector, message.token);
  const bound = gasBoundOf({ ...message, gasLimit: Math.max(gasLimit, message.gasLimit) }, Number(releaseGasLimit));
  const call = {
    to: message.destRouter,
    data: routerAbi.getFunction("retryMessage").selector + encodeRetry({ encoded, destToken }, gasLimit),
    gasLimit: Math.min(TRANSACTION_GAS + bound, Number((await to.reader.head()).gasLimit ?? Infinity), 2 ** 24),
  };
  const retrier = await impersonate(to.local, RETRIER);
  // In a block, since a call sees the time of the last one, and a pool's rate limit goes by that.
  return retrier.sendTransaction(call).then(
    async (sent) => {
      await sent.wait();
      return sent;
    },
    async (thrown: unknown) => {
      const data = revertDataOf(thrown);
      if (data === undefined) throw thrown;
      const { error, remedy = "" } = await decoder.explain(data, to.name);
      throw new CrosschainError(`Message ${hop.id} has failed again on ${to.name}, with ${error}. ${remedy}`.trim());
    },
  );
}
