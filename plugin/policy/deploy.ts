import { CrosschainError } from "../errors";
import type { Transactor } from "../relay/sending/transactor";
import { create, engineKit, MODULE_KITS, MODULE_NAMES, transact } from "./contracts";
import { Engine } from "./engine";
import type { PolicyRecord, PolicyRecords } from "./records";

/**
 * The recorded engine of the transactor's chain, with the four reference modules. It deploys what is missing. A module
 * that the owner has unregistered since is not brought back.
 */
export async function ensurePolicy(
  transactor: Transactor,
  records: PolicyRecords,
  log: (line: string) => void,
): Promise<PolicyRecord> {
  const { chain, address: deployer } = transactor.account;
  let record = records.read().get(chain.name);
  if (record && !(record.chainId === chain.chainId && (await new Engine(chain, record.engine).exists()))) {
    const problem = `${chain.name} does not have the engine ${record.engine} that is recorded for it.`;
    if (!chain.isDevelopment)
      throw new CrosschainError(`${problem} Check the network's URL. To redeploy, remove it from the record.`);
    log(`${problem} A development chain may have been reset, so it is redeployed.`);
    record = undefined;
  }
  if (!record) {
    const { address, block } = await create(transactor, "the policy engine", engineKit.deployment(deployer));
    records.write(chain.name, (record = { chainId: chain.chainId, engine: address, block, modules: {} }));
    log(`${chain.name}: deployed PolicyEngine at ${address}`);
  }

  const engine = new Engine(chain, record.engine);
  const registered = await engine.modules();
  for (const name of MODULE_NAMES) {
    if (Object.hasOwn(record.modules, name)) continue;
    // The last run may have ended between registering and recording.
    let address = registered.find((module) => module.name === name)?.address;
    if (!address) {
      const owner = await engine.contract.owner();
      if (owner !== deployer)
        throw new CrosschainError(`The engine lacks ${name}, and only its owner ${owner} can add it.`);
      ({ address } = await create(transactor, name, MODULE_KITS[name].deployment(engine.address)));
      const data = engineKit.abi.encodeFunctionData("registerPolicyModule", [address]);
      await transact(transactor, `register ${name}`, { to: engine.address, data });
      log(`${chain.name}: deployed and registered ${name} at ${address}`);
    }
    records.write(chain.name, (record = { ...record, modules: { ...record.modules, [name]: address } }));
  }
  return record;
}
