import { formatEther } from "ethers";
import { Neighbours } from "../../plugin/ccip/neighbours";
import { quoteTransfer, sendTransfer } from "../../plugin/ccip/transfers";
import { address } from "../../plugin/config/variables";
import type { TaskContext } from "../cli/task";
import { registryOf } from "../project/stores";
import { withProfile } from "./profile";

export async function run(context: TaskContext): Promise<void> {
  const { host, args, terminal } = context;
  const amount = args.amount("amount");
  if (args.text("to") !== undefined) args.forbid(["recipient"], "with --to, which means the same");
  const to = args.parsed("to", address) ?? args.parsed("recipient", address);
  const paysInToken = args.choice("payIn", ["native", "token"]) === "token";
  const dryRun = args.flag("dryRun");

  await withProfile(context, async (profile) => {
    const { dest, servedElsewhere } = profile.settings;
    profile.key();
    const source = await profile.source();
    const account = await profile.account(source, "owner");
    const destSelector = dest.selector ?? (await profile.destRouter()).selector;
    const order = { destSelector, destBridge: dest.bridge, recipient: to ?? account.address, amount, paysInToken };
    const quote = await quoteTransfer(source, account.address, order);
    const { fee, feeToken, wrapped } = quote;

    const price = paysInToken ? `${fee} units of ${feeToken}` : formatEther(fee);
    const what = `${formatEther(amount)} WETH from ${source.chain.name} to ${order.recipient}, for a fee of ${price}`;
    const wrapping = wrapped > 0n ? `, after wrapping ${formatEther(wrapped)}` : "";
    const facts = { amount, recipient: order.recipient, fee, feeToken, wrapped, dryRun };
    if (dryRun) return terminal.result({ messageId: null, txHash: null, ...facts }, `Would send ${what}${wrapping}.`);

    const sent = await sendTransfer(source, account, order, quote);
    const registry = registryOf(host);
    const isServed = await new Neighbours(source, servedElsewhere, registry).isServed(destSelector).catch(() => true);
    await registry.close();
    const note = isServed
      ? ""
      : `\nNo relay of this project is running for it. Run \`npx hardhat ccip:relay${profile.flag}\`.`;
    terminal.result({ ...sent, ...facts }, `Sent ${what}${wrapping}.\nIts message id is ${sent.messageId}.${note}`);
  });
}
