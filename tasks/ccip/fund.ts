import { formatEther } from "ethers";
import { isSame } from "../../plugin/ccip/contracts";
import { DELIVERY_NEEDS } from "../../plugin/ccip/gas-bound";
import { fund, quoteFunding } from "../../plugin/ccip/transfers";
import { unnamedWethWarning, wethEndOf } from "../../plugin/ccip/unnamed-weth";
import { preflight } from "../../plugin/chains/evm/preflight";
import { Transactor } from "../../plugin/relay/sending/transactor";
import type { TaskContext } from "../cli/task";
import { withProfile } from "./profile";

export async function run(context: TaskContext): Promise<void> {
  const { args, terminal } = context;
  const wanted = [undefined, "all"].includes(args.text("amount")) ? undefined : args.amount("amount");
  if (wanted === undefined) args.forbid(["wrap"], "without an --amount");
  const dryRun = args.flag("dryRun");

  await withProfile(context, async (profile) => {
    profile.key();
    const dest = await profile.dest();
    await preflight([{ chain: dest.chain, ...DELIVERY_NEEDS }], terminal.warn);
    const { bridge, weth } = dest.at;
    const { destWeth = weth } = profile.settings;
    if (!isSame(destWeth, weth))
      throw profile.variables.mistake("DEST_WETH9_ADDRESS", `is ${destWeth}, but the relay bridge pays ${weth}`);
    const { network: name = "the source", router } = profile.settings.source;
    const warning = await unnamedWethWarning([{ name, router }, wethEndOf(dest)], profile.records());
    if (warning) terminal.warn(warning);
    const account = await profile.account(dest, "owner");
    const funding = await quoteFunding(dest, account.address, wanted, args.flag("wrap"));

    const txHash = dryRun ? null : await fund(dest, await Transactor.open(account), funding);
    const inventory = await dest.bridge.inventory();
    const wrapping = funding.wrapped > 0n ? `, after wrapping ${formatEther(funding.wrapped)}` : "";
    terminal.result(
      { ...funding, bridge, token: weth, inventory, txHash, dryRun },
      `${dryRun ? "Would move" : "Moved"} ${formatEther(funding.amount)} WETH from ${account.address} to the relay bridge ` +
        `on ${dest.chain.name}${wrapping}. It holds ${formatEther(inventory)}.`,
    );
  });
}
