import type { IconAccount } from "../../chains/icon/icon-account";
import { CrosschainError } from "../../errors";
import type { EvmDeployment } from "../deployment";
import { checkDirectLink } from "./direct-links";
import type { IconDeployment } from "./icon-deployment";
import { sendingProblemOf } from "./sending-check";

type SigningDeployment =
  EvmDeployment | (IconDeployment & { readonly hasKeys: boolean; account(): Promise<IconAccount> });

/** Fails if one of the two is an ICON chain, and coins that go between them would be paid elsewhere or be stranded. */
export async function checkIconTransfer(
  source: SigningDeployment,
  dest: SigningDeployment,
  warn: (line: string) => void,
): Promise<void> {
  // A transfer's response takes the way back.
  await checkDirectLink(source, { name: dest.chain.name, btpAddress: dest.record.btpAddress });
  await checkDirectLink(dest, { name: source.chain.name, btpAddress: source.record.btpAddress });
  for (const deployment of [source, dest]) {
    const problem =
      deployment.kind === "icon" &&
      (await sendingProblemOf(deployment, deployment.hasKeys ? await deployment.account() : undefined));
    if (!problem) continue;
    if (problem.isCertain) throw new CrosschainError(problem.text);
    warn(problem.text);
  }
}
