import { MockToken__factory } from "../../typechain-types/factories/contracts/mocks/MockToken__factory";
import { ReferenceMultisig__factory } from "../../typechain-types/factories/contracts/mocks/PolicyProbes.sol/ReferenceMultisig__factory";
import { kitOf } from "../chains/evm/contract-kit";
import { EvmAccount } from "../chains/evm/evm-account";
import type { Host } from "../host";
import { Transactor } from "../relay/sending/transactor";
import { nobody, Sandbox } from "./audit/sandbox/sandbox";
import { ensurePolicy } from "./deploy";
import type { PolicyRecord } from "./records";
import { settingsFor } from "./settings";

export interface Reference {
  readonly sandbox: Sandbox;
  readonly record: PolicyRecord;
  /** A token of 18 decimals that is worth 2,000. */
  readonly asset: string;
}

const ONE = 10n ** 18n;

/** What `policy:deploy` makes, on a new in-process chain: with limits for one token, and a 2-of-3 multisig as its owner. */
export async function startReference(host: Pick<Host, "startSandbox">): Promise<Reference> {
  const local = await host.startSandbox();
  const sandbox = await Sandbox.open("the reference deployment", local);
  const account = new EvmAccount(sandbox.chain, `0x${"11".repeat(32)}`);
  const signers = ["first", "second", "third"].map((place) => nobody(`${place} signer`));
  const asset = await sandbox.deploy(account.address, kitOf(MockToken__factory).deployment());
  const owner = await sandbox.deploy(account.address, kitOf(ReferenceMultisig__factory).deployment(signers, 2));

  const transactor = await Transactor.open(account, { skipsEstimates: true });
  const record = await ensurePolicy(transactor, { read: () => new Map(), write: () => undefined }, () => undefined);
  const wish = {
    asset: { address: asset, decimals: 18, price: 2000n * ONE, volumeLimit: 1000n * ONE, minDepth: 500n * ONE },
    globalLimit: 5_000_000n * ONE,
    owner,
  };
  for (const { by, to, data } of await settingsFor(sandbox.chain, record, wish, account.address))
    await sandbox.send(by, { to, data });
  return { sandbox, record, asset };
}
