/** An application with a bug that only a change of order shows, for `crosschain:chaos --example`. */
import type { PriceMirror } from "../../../typechain-types/contracts/mocks/HarnessMocks.sol/PriceMirror";
import { PriceMirror__factory } from "../../../typechain-types/factories/contracts/mocks/HarnessMocks.sol/PriceMirror__factory";
import type { DevnetChain } from "../devnet-chain";
import type { ChaosPlan } from "./plan";

interface Mirrors {
  readonly feed: PriceMirror;
  readonly mirror: PriceMirror;
  readonly selector: bigint;
}

/** More than the devnet's router asks. */
const FEE = 10n ** 16n;

export function priceMirrorPlan({ isMended = false } = {}): ChaosPlan<Mirrors, "alpha" | "beta"> {
  const deployOn = ({ signers, ccip }: DevnetChain): Promise<PriceMirror> =>
    new PriceMirror__factory(signers[0]).deploy(ccip.router, isMended);
  return {
    setup: async ({ alpha, beta }) => ({
      feed: await deployOn(alpha),
      mirror: await deployOn(beta),
      selector: beta.ccip.selector,
    }),
    actions: { publish: ({ feed, mirror, selector }, price) => feed.publish(selector, mirror, price, { value: FEE }) },
    steps: 10,
    faults: ["delay", "reorder", "drop", "crash"],
    eventually: {
      async "the mirror has the latest price"({ feed, mirror }) {
        const [latest, mirrored] = await Promise.all([feed.price(), mirror.price()]);
        if (latest !== mirrored) throw new Error(`The feed has ${latest}, and the mirror ${mirrored}.`);
      },
    },
  };
}
