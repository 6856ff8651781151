import { formatUnits, getAddress, isAddress, ZeroAddress } from "ethers";
import { clientAccountOf, clientOf } from "../../plugin/btp/clients/accounts";
import { type ChainClient, feeFor } from "../../plugin/btp/clients/client";
import { coinNamed } from "../../plugin/btp/coin-names";
import { checkIconTransfer } from "../../plugin/btp/icon/transfer-check";
import * as btpAddress from "../../plugin/codecs/btp-address";
import * as iconAddress from "../../plugin/codecs/icon/address";
import { CrosschainError, messageOf, printable } from "../../plugin/errors";
import type { TaskContext } from "../cli/task";
import { units } from "../cli/token-amounts";
import { BtpProject } from "./deployments";

export async function run({ host, args, terminal }: TaskContext): Promise<void> {
  const [from, to] = [args.required("from"), args.required("to")];
  args.required("amount");
  const chosen = await new BtpProject(host).between(from, to);
  const [source, dest] = await Promise.all([chosen.connect(from), chosen.connect(to)]);
  const [sender, there] = [clientAccountOf(await source.account(), source.record), clientOf(dest)];
  const here = sender.chain;
  const given = args.text("recipient");
  const recipient = given === undefined ? (await dest.account()).address : accountOn(there, given);

  await checkIconTransfer(source, dest, terminal.warn);

  const coin = await coinNamed(here, args.text("coin"));
  const name = printable(coin, 128);
  // The destination would refund it, but the fee would be gone.
  if (!(await there.coins()).includes(coin))
    throw new CrosschainError(
      `${to} does not know ${name}. Run \`npx hardhat btp:deploy --chains ${from},${to}\`, with --tokens if it is a token.`,
    );
  const decimals = await here.decimalsOf(coin);
  const shown = (amount: bigint): string => `${formatUnits(amount, decimals)} ${name}`;
  const { own: held, deposited } = await here.balancesOf(sender.address, coin);
  const own = held + (deposited ?? 0n);
  const isToken = (await here.tokenOf(coin)) !== undefined;
  const value = isToken && args.text("amount") === "max" ? own : (args.parsed("amount", units(decimals)) ?? 0n);
  if (value > own) throw new CrosschainError(`${sender.address} has only ${shown(own)} on ${from}.`);
  const fee = feeFor(await here.feeOf(coin), value);
  if (value <= fee) throw new CrosschainError(`--amount must be above its fee, which is ${shown(fee)}.`);

  if (isToken) await sender.approve({ coin, value });
  const { sn, txHash } = await sender
    .transfer([{ coin, value }], btpAddress.encode({ network: there.network, account: recipient }))
    .catch((error: unknown) => {
      if (deposited === undefined) throw error;
      throw new CrosschainError(
        `${messageOf(error)} Until a transfer takes them, ${shown(value)} stay deposited with the token service. ` +
          `The next btp:transfer uses them, or call reclaim on ${source.record.bts} to get them back.`,
      );
    });
  terminal.result(
    { sn, txHash, coin, value: value - fee, fee, recipient },
    [
      `Transfer #${sn} of ${shown(value - fee)} to ${recipient} on ${to} has started, for a fee of ${formatUnits(fee, decimals)}.`,
      `A relay delivers it. Follow it with \`npx hardhat crosschain:trace ${txHash}\`.`,
    ].join("\n"),
  );
}

/** The text is not repeated: a private key is easily pasted here by mistake. */
function accountOn({ kind, name, network }: ChainClient, given: string): string {
  const prefix = `btp://${network}/`;
  const text = given.trim().startsWith(prefix) ? given.trim().slice(prefix.length) : given.trim();
  if (kind === "icon" && iconAddress.PATTERN.test(text)) return text;
  if (kind === "evm" && text.startsWith("0x") && isAddress(text) && text !== ZeroAddress) return getAddress(text);
  const form =
    kind === "icon" ? "hx or cx and 40 hex digits" : "0x and 40 hex digits, with a valid checksum and not zero";
  throw new CrosschainError(`--recipient must be an account on ${name}: ${form}.`);
}
