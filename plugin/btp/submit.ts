import { type Fragment, join } from "../codecs/fragments";
import * as proofMessage from "../codecs/icon/proof-message";
import * as relayMessage from "../codecs/relay-message";
import { CrosschainError } from "../errors";
import { Transactor } from "../relay/sending/transactor";
import { bmcAbi, explained, transact } from "./deployment";
import { invoke } from "./icon/icon-deployment";
import { fragmentCall, wholeCall } from "./icon/icon-inbox";
import type { Peer } from "./inbox";
import { inboxAt, type RelayedDeployment } from "./links";
import { type Handled, handledIn } from "./outcomes";

/** `handled` stays empty on ICON, whose BMC does not report outcomes. */
type OnMined = (fragment: Fragment, txHash: string, handled: readonly Handled[]) => void;

/** Hands one relay message to the BMC at `to`: whole if there is a single fragment, or else piece by piece. */
export async function submitFragments(
  from: Peer & { readonly hasProofs: boolean },
  to: RelayedDeployment,
  fragments: readonly Fragment[],
  onMined: OnMined,
): Promise<void> {
  const { relay, record, chain } = to;
  const inbox = inboxAt(to, from);
  if (!inbox || !relay) throw new CrosschainError(`The network ${chain.name} has no account to relay with.`);
  await explained(chain, `find the link from ${from.name}`, inbox.checkRelay());
  // The BMC verifies nothing before the last piece, and the others are the dear ones.
  const whole = join(fragments);
  (from.hasProofs ? proofMessage : relayMessage).decode(whole);

  const isWhole = fragments.length === 1;
  const transactor = to.kind === "evm" ? await Transactor.open(to.relay) : undefined;
  for (const fragment of fragments) {
    if (to.kind === "evm" && transactor) {
      const data = isWhole
        ? bmcAbi.encodeFunctionData("handleRelayMessage", [from.btpAddress, whole])
        : bmcAbi.encodeFunctionData("handleFragment", [from.btpAddress, fragment.msg, fragment.idx]);
      const receipt = await transact(transactor, `submit fragment ${fragment.idx}`, { to: record.bmc, data });
      onMined(fragment, receipt.transactionHash, handledIn(receipt, from.btpAddress, to));
    } else if (to.kind === "icon" && to.relay) {
      const { txHash } = await invoke(
        to.relay,
        record.bmc,
        isWhole ? wholeCall(from, whole) : fragmentCall(from, fragment),
      );
      onMined(fragment, txHash, []);
    }
  }
}
