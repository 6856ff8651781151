/** An ICON chain and an EVM chain are set up and reset apart, so a link that is found in place is not taken on trust. */
import { IconVerifier__factory } from "../../../typechain-types/factories/contracts/btp/verifiers/icon/IconVerifier__factory";
import { readerOf } from "../../chains/evm/contract-reader";
import { isRpcError } from "../../chains/rpc/rpc-error";
import { CrosschainError } from "../../errors";
import type { EvmDeployment } from "../deployment";
import type { IconDeployTarget } from "./icon-deploy";
import { type IconDeployment, linksOf, statusOf } from "./icon-deployment";

/** Throws unless the link from `deployment`, which must exist, fits the ICON chain and what was asked for. */
export async function checkLink(
  deployment: EvmDeployment,
  icon: IconDeployment,
  target: IconDeployTarget,
): Promise<void> {
  await checkVerifier(deployment, icon, target);
  if (target.owner) await checkSequences(deployment, icon);
}

async function checkVerifier(
  deployment: EvmDeployment,
  icon: IconDeployment,
  { trusted }: IconDeployTarget,
): Promise<void> {
  const address = (await deployment.bmc.getVerifiers()).find(({ name }) => name === icon.network)?.addr ?? "";
  const subject = `The verifier for ${icon.chain.name} on ${deployment.chain.name}`;
  const { height, blockHash } = await IconVerifier__factory.connect(address, readerOf(deployment.chain))
    .trustedBlock()
    .catch((error: unknown) => {
      throw isRpcError(error, "reverted")
        ? new CrosschainError(`${subject}, ${address}, is not an IconVerifier.`)
        : error;
    });

  const fail = (problem: string): never => {
    throw new CrosschainError(`${subject} trusts block ${height}, ${blockHash}, ${problem}`);
  };
  if (BigInt(trusted?.height ?? height) !== height || (trusted?.hash?.toLowerCase() ?? blockHash) !== blockHash) {
    fail("not the one given. To replace it, the BMC's owner must first call removeLink and removeVerifier.");
  }
  if (await lacks(icon, Number(height), blockHash)) {
    fail("which this node does not have. Check its URL. If the chain was reset, remove both chains from the record.");
  }
}

/** A node that has pruned the block cannot tell. */
async function lacks({ chain }: IconDeployment, height: number, hash: string): Promise<boolean> {
  if (height > (await chain.lastHeight())) return true;
  try {
    return (await chain.blockHeader(height)).hash !== hash;
  } catch (error) {
    if (isRpcError(error, "not-found")) return false;
    throw error;
  }
}

/** Were one side ahead, new messages would pass for ones that it has already. */
async function checkSequences(deployment: EvmDeployment, icon: IconDeployment): Promise<void> {
  const link = deployment.record.btpAddress;
  const isLinked = (await linksOf(icon)).includes(link);
  // Both counts only grow, so a receiver is read before its sender.
  const { rxSeq: hereRx } = await deployment.bmc.getStatus(icon.record.btpAddress);
  const there = isLinked ? await statusOf(icon, link) : { rxSeq: 0n, txSeq: 0n };
  const { txSeq: hereTx } = await deployment.bmc.getStatus(icon.record.btpAddress);

  for (const [to, received, from, sent] of [
    [icon.chain.name, there.rxSeq, deployment.chain.name, hereTx],
    [deployment.chain.name, hereRx, icon.chain.name, there.txSeq],
  ] as const) {
    if (received <= sent) continue;
    throw new CrosschainError(
      `${to} has received up to #${received} from ${from}, which has sent only ${sent}, so ${from} or its link was reset. ` +
        `Call removeLink on the BMC of ${icon.chain.name} if it has the link, remove ${deployment.chain.name} from the record, and deploy again.`,
    );
  }
}
