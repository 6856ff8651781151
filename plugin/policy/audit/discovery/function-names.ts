/** Bytecode has only selectors. These are the signatures that the audit can put to them. */
import { AbiCoder, FunctionFragment, type Interface } from "ethers";
import { GovernanceGuard__factory } from "../../../../typechain-types/factories/contracts/policy/GovernanceGuard__factory";
import { engineKit, MODULE_KITS } from "../../contracts";
import { probeKit } from "../probe-contracts";

/** Of ownership, roles, pauses and proxies, as OpenZeppelin names them. */
const COMMON = [
  "hasRole(bytes32,address) view",
  "grantRole(bytes32,address)",
  "revokeRole(bytes32,address)",
  "renounceRole(bytes32,address)",
  "acceptDefaultAdminTransfer()",
  "beginDefaultAdminTransfer(address)",
  "pause()",
  "unpause()",
  "upgradeTo(address)",
  "upgradeToAndCall(address,bytes)",
  "changeAdmin(address)",
  "multicall(bytes[])",
  "forward(address,bytes[])",
  ...["removePolicyModule", "deregisterPolicyModule", "unregisterModule", "removeModule"].map((it) => `${it}(address)`),
].map((signature) => FunctionFragment.from(signature));

const BUILT_IN = [
  GovernanceGuard__factory.createInterface(),
  ...[probeKit, engineKit, ...Object.values(MODULE_KITS)].map(({ abi }) => abi),
];

/** Tried with whatever argument types a function has. */
const NAMES = [
  ...new Set([...COMMON, ...BUILT_IN.flatMap(functionsOf)].map(({ name }) => name)),
  ...["initialize", "init", "setParameter", "setOwner", "setEngine", "setPolicyEngine"],
];

export class FunctionNames {
  readonly abis: readonly Interface[];
  private readonly known: Map<string, FunctionFragment>;

  /** @param given The user's, which win. */
  constructor(private readonly given: readonly Interface[] = []) {
    this.abis = [...given, ...BUILT_IN];
    const all = [...COMMON, ...[...BUILT_IN, ...given].flatMap(functionsOf)];
    this.known = new Map(all.map((fragment) => [fragment.selector, fragment]));
  }

  /** @param types As the bytecode suggests them. */
  find(selector: string, types: string): FunctionFragment | undefined {
    if (!this.known.has(selector)) {
      const inputs = types === "" ? [] : FunctionFragment.from(`f(${types})`).inputs;
      const name = NAMES.find((it) => FunctionFragment.getSelector(it, [...inputs]) === selector);
      if (name !== undefined) this.known.set(selector, FunctionFragment.from(`${name}(${types})`));
    }
    return this.known.get(selector);
  }

  isGiven(selector: string): boolean {
    return this.given.some((abi) => abi.hasFunction(selector));
  }

  /** Such as `setMaxSpreadBps(50)`. */
  describeCall(data: string): string {
    const fragment = this.known.get(data.slice(0, 10));
    try {
      const values = fragment && AbiCoder.defaultAbiCoder().decode(fragment.inputs, `0x${data.slice(10)}`);
      if (values) return `${fragment.name}(${values.join(", ")})`;
    } catch {
      // The audit sends malformed data on purpose.
    }
    return data;
  }
}

function functionsOf({ fragments }: Interface): FunctionFragment[] {
  return fragments.filter((fragment) => FunctionFragment.isFragment(fragment));
}
