import { EchoService__factory } from "../../typechain-types/factories/contracts/btp/services/EchoService__factory";
import type { EvmAccount } from "../chains/evm/evm-account";
import type { IconAccount } from "../chains/icon/icon-account";
import { toHex } from "../codecs/bytes";
import { CrosschainError } from "../errors";
import { Transactor } from "../relay/sending/transactor";
import { explained, type EvmDeployment } from "./deployment";
import { type IconDeployment, invoke, messagesIn } from "./icon/icon-deployment";
import { emittedBy } from "./message-items";

export interface EchoOrder {
  readonly toNetwork: string;
  readonly payload: Uint8Array;
  readonly count: number;
  readonly wantsReply: boolean;
}

export interface SentMessage {
  /** Its number on the first link of its way. */
  readonly seq: bigint;
  readonly txHash: string;
}

/** Sends through the echo service, one transaction a message. */
export async function sendEcho(
  { chain, record, bmc }: EvmDeployment,
  account: EvmAccount,
  { toNetwork, payload, count, wantsReply }: EchoOrder,
  onSent: (message: SentMessage) => void,
): Promise<void> {
  if (record.echo === undefined || (await chain.code(record.echo)) === "0x") {
    const where =
      record.echo === undefined
        ? "No echo service is recorded"
        : `There is no code at ${record.echo}, the recorded echo service`;
    throw new CrosschainError(`${where} on ${chain.name}. Run \`npx hardhat btp:deploy\` again.`);
  }
  const { maxPayloadBytes } = await bmc.getLimits();
  if (payload.length > maxPayloadBytes) {
    throw new CrosschainError(
      `The payload has ${payload.length} bytes, but a message holds at most ${maxPayloadBytes}.`,
    );
  }

  const abi = EchoService__factory.createInterface();
  const data = wantsReply
    ? abi.encodeFunctionData("ping", [toNetwork, payload])
    : abi.encodeFunctionData("send", [toNetwork, payload]);
  const transactor = await Transactor.open(account);
  const sending = transactor.repeat({ to: record.echo, data }, count, ({ logs, transactionHash }) => {
    for (const { seq } of emittedBy(record.bmc, logs)) onSent({ seq, txHash: transactionHash });
  });
  await explained(chain, "send the message", sending);
}

/** As `sendEcho`, through a service on ICON with the same methods, which the simulated chain has. */
export async function sendEchoFromIcon(
  { chain, record }: IconDeployment,
  account: IconAccount,
  { toNetwork, payload, count, wantsReply }: EchoOrder,
  onSent: (message: SentMessage) => void,
): Promise<void> {
  if (record.echo === undefined)
    throw new CrosschainError(`The BMC on ${chain.name} had no service named echo when it was recorded.`);
  const call = { method: wantsReply ? "ping" : "send", params: { toNetwork, payload: toHex(payload) } };
  for (let i = 0; i < count; i++) {
    const result = await invoke(account, record.echo, call);
    for (const { seq } of messagesIn(result, record.bmc)) onSent({ seq, txHash: result.txHash });
  }
}
