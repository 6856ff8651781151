import type { EvmAccount } from "../chains/evm/evm-account";
import type { Receipt } from "../chains/evm/replies";
import { type Fragment, join } from "../codecs/fragments";
import * as relayMessage from "../codecs/relay-message";
import { Transactor } from "../relay/sending/transactor";
import { checkRelay, type Peer } from "./links";
import { bmcAbi, explained, type Site, transact } from "./site";

/** Hands one relay message to the BMC at `to`: whole if there is a single fragment, or else piece by piece. */
export async function submitFragments(
  from: Peer,
  to: Site,
  relay: EvmAccount,
  fragments: readonly Fragment[],
  onMined: (fragment: Fragment, receipt: Receipt) => void,
): Promise<void> {
  const prev = from.btpAddress;
  const whole = join(fragments);
  const wholeCall = { to: to.record.bmc, data: bmcAbi.encodeFunctionData("handleRelayMessage", [prev, whole]) };
  await explained(to.chain, `find the link from ${from.name}`, checkRelay(from, to, relay));
  // The BMC verifies nothing before the last piece, and the others are the dear ones.
  relayMessage.decode(whole);

  const transactor = await Transactor.open(relay);
  for (const fragment of fragments) {
    const data = bmcAbi.encodeFunctionData("handleFragment", [prev, fragment.msg, fragment.idx]);
    const call = fragments.length === 1 ? wholeCall : { to: to.record.bmc, data };
    onMined(fragment, await transact(transactor, `submit fragment ${fragment.idx}`, call));
  }
}
