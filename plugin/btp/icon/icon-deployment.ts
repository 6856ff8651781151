/** The BMC on an ICON chain. It is icon-bridge's Java contract, which this package calls but does not deploy. */
import { z } from "zod";
import { quantity } from "../../chains/evm/replies";
import type { IconAccount } from "../../chains/icon/icon-account";
import type { IconCall, IconChain } from "../../chains/icon/icon-chain";
import type { TransactionResult } from "../../chains/icon/replies";
import * as btpAddress from "../../codecs/btp-address";
import { fromHex } from "../../codecs/bytes";
import { MESSAGE_SIGNATURE } from "../../codecs/icon/message-event";
import type { MessageEvent } from "../../codecs/relay-message";
import type { LinkStatus } from "../inbox";
import type { ChainRecord } from "../records";

export interface IconDeployment {
  readonly kind: "icon";
  readonly chain: IconChain;
  readonly record: ChainRecord;
  /** Its network in BTP addresses. */
  readonly network: string;
}

const status = z.object({ rx_seq: quantity, tx_seq: quantity, rx_height: quantity.default(0n) });

export function iconDeploymentOf(chain: IconChain, record: ChainRecord): IconDeployment {
  return { kind: "icon", chain, record, network: btpAddress.decode(record.btpAddress).network };
}

export function linksOf({ chain, record }: IconDeployment): Promise<string[]> {
  return chain.call(record.bmc, { method: "getLinks" }, z.array(z.string()));
}

export function relaysOf({ chain, record }: IconDeployment, link: string): Promise<string[]> {
  return chain.call(record.bmc, { method: "getRelays", params: { _link: link } }, z.array(z.string()));
}

export async function statusOf(
  { chain, record }: IconDeployment,
  link: string,
): Promise<LinkStatus & { txSeq: bigint }> {
  const reply = await chain.call(record.bmc, { method: "getStatus", params: { _link: link } }, status);
  return { rxSeq: reply.rx_seq, txSeq: reply.tx_seq, rxHeight: reply.rx_height };
}

export function invoke(account: IconAccount, to: string, data: IconCall): Promise<TransactionResult> {
  return account.transact({ to, data, stepLimit: account.chain.settings.maxTxGas });
}

/** The `Message` events of the BMC at `bmc` in a transaction's result. */
export function messagesIn({ eventLogs }: Pick<TransactionResult, "eventLogs">, bmc: string): MessageEvent[] {
  return eventLogs.flatMap(({ scoreAddress, indexed: [signature, next, seq], data }) =>
    scoreAddress === bmc && signature === MESSAGE_SIGNATURE && next && seq
      ? [{ next, seq: BigInt(seq), message: fromHex(data?.[0] ?? "") }]
      : [],
  );
}
