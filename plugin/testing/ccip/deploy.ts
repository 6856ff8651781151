/** Deploys a devnet's CCIP as `ccip:deploy` would, with funded bridges, and adds LINK and BnM. */
import { deployCcip } from "../../ccip/deploy";
import type { CcipRecord } from "../../ccip/records";
import { fund } from "../../ccip/transfers";
import { EvmAccount } from "../../chains/evm/evm-account";
import { allDone } from "../../relay/sending/steps";
import { Transactor } from "../../relay/sending/transactor";
import { type ChainBackend, RELAY_KEY } from "../backend";
import { deployOn, rampKit, rmnKit } from "./kits";
import { type CcipAddresses, ccipChainsOf, peersAmong } from "./lanes";
import { openRoutes } from "./routes";
import { acceptFees, mintedToken, twinOf } from "./tokens";

const INVENTORY = 1000n * 10n ** 18n;
const LINK = { name: "ChainLink Token", symbol: "LINK", decimals: 18n };
const BNM = { name: "CCIP-BnM", symbol: "CCIP-BnM", decimals: 18n };

/** Gives the addresses by chain. A chain without a lane has none. */
export async function deployDevnetCcip(
  backends: readonly ChainBackend[],
  hub: string | undefined,
): Promise<Record<string, CcipAddresses>> {
  const targets = backends.flatMap(({ target, local, ccip }) =>
    target.kind === "icon"
      ? []
      : {
          ...ccip,
          name: target.owner.chain.name,
          local,
          owner: target.owner,
          relayers: target.relays,
          skipsEstimates: true,
        },
  );
  const names = targets.map(({ name }) => name);
  const lanes = targets.flatMap((from) =>
    targets.filter(({ name }) => peersAmong(names, from.name, hub).includes(name)).map((to) => [from, to] as const),
  );
  const records = new Map<string, CcipRecord | undefined>();
  const routes = await deployCcip({
    lanes,
    records: new Map(),
    save: (name, record) => records.set(name, record),
    log: () => undefined,
  });

  const entries = await allDone(
    targets.map(async (target): Promise<[string, CcipAddresses][]> => {
      const { name, local, owner } = target;
      const dest = routes.find((route) => route.dest.chain === owner.chain)?.dest;
      if (!dest) return [];
      // From the relay's key, so that the signers' balances stay as tests expect them.
      const funder = await Transactor.open(new EvmAccount(owner.chain, RELAY_KEY), { skipsEstimates: true });
      await fund(dest, funder, { amount: INVENTORY, wrapped: INVENTORY });
      const { selector, weth, router, bridge, relayBridge, block } = records.get(name) as Required<CcipRecord>;
      const own = {
        link: await twinOf(target, LINK),
        bnm: await twinOf(target, BNM),
        rmn: await deployOn(local, rmnKit.deployment()),
      };
      return [[name, { selector, weth, router, bridge, relayBridge, block, ...own }]];
    }),
  );
  const addresses = Object.fromEntries(entries.flat());

  const chains = ccipChainsOf(backends, addresses, hub);
  const tokens = chains.map((on) => ({ on, token: on.contracts.bnm.address }));
  const bnms = await allDone(
    chains.map(async (on) => {
      const { router, link, bnm } = on.contracts;
      await router.setPoolRamp(await deployOn(on.local, rampKit.deployment(router.address)));
      await acceptFees(chains, on, link.address, LINK.decimals);
      return mintedToken({ on, token: bnm.address }, tokens, BNM.decimals);
    }),
  );
  await openRoutes(bnms);
  return addresses;
}
