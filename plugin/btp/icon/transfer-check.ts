import type { IconAccount } from "../../chains/icon/icon-account";
import { CrosschainError } from "../../errors";
import type { Site } from "../site";
import { checkDirectLink } from "./direct-links";
import type { IconSite } from "./icon-site";
import { sendingProblemOf } from "./sending-check";

type End = Site | (IconSite & { readonly hasKeys: boolean; account(): Promise<IconAccount> });

/** Fails if one of the two is an ICON chain, and coins that go between them would be paid elsewhere or be stranded. */
export async function checkIconTransfer(source: End, dest: End, warn: (line: string) => void): Promise<void> {
  // A transfer's response takes the way back.
  await checkDirectLink(source, { name: dest.chain.name, btpAddress: dest.record.btpAddress });
  await checkDirectLink(dest, { name: source.chain.name, btpAddress: source.record.btpAddress });
  for (const end of [source, dest]) {
    const problem = end.kind === "icon" && (await sendingProblemOf(end, end.hasKeys ? await end.account() : undefined));
    if (!problem) continue;
    if (problem.isCertain) throw new CrosschainError(problem.text);
    warn(problem.text);
  }
}
