/** Whether one key is enough to act as a contract's owner. */
import { Contract, dataSlice, getAddress, id, ZeroAddress, ZeroHash } from "ethers";
import { ifImplemented } from "../../../chains/evm/contract-reader";
import { isRpcError } from "../../../chains/rpc/rpc-error";
import type { Check } from "../check";
import { STAND_IN_OWNER } from "../discovery/owner";
import { demand, Finding } from "../finding";
import type { Rig } from "../rig";

interface Governor {
  owner(): Promise<string>;
  pendingOwner(): Promise<string>;
  getThreshold(): Promise<bigint>;
  getOwners(): Promise<string[]>;
  getModulesPaginated(start: string, size: number): Promise<[string[], string]>;
  getMinDelay(): Promise<bigint>;
  hasRole(role: string, account: string): Promise<boolean>;
}

const GOVERNOR = [
  "function owner() view returns (address)",
  "function pendingOwner() view returns (address)",
  "function getThreshold() view returns (uint256)",
  "function getOwners() view returns (address[])",
  "function getModulesPaginated(address, uint256) view returns (address[], address)",
  "function getMinDelay() view returns (uint256)",
  "function hasRole(bytes32, address) view returns (bool)",
];

const ROLE_GRANTED = id("RoleGranted(bytes32,address,address)");
/** A timelock's admin can make itself a proposer. */
const TIMELOCK_ROLES = new Map([
  [id("PROPOSER_ROLE"), "proposer"],
  [ZeroHash, "admin"],
  [id("TIMELOCK_ADMIN_ROLE"), "admin"],
]);
/** An account whose key has delegated it to code (EIP-7702) still obeys that key. */
const DELEGATION = "0xef0100";
/** Where a Safe's list of modules begins. */
const SENTINEL = "0x0000000000000000000000000000000000000001";
const MAX_DEPTH = 4;

export interface Owned {
  readonly address: string;
  /** Each account that can change its rules. Its owner comes first. */
  readonly admins: readonly string[];
}

export const OWNER: Check<Owned> = {
  id: "owner.multisig",
  claim: "is not in the hands of a single key",
  severity: "high",
  async run(rig, { address, admins }) {
    const [governor, details] = [governorAt(rig, address), [] as string[]];
    const pending = await ifImplemented(governor.pendingOwner());
    for (const [i, admin] of admins.entries()) {
      await ifImplemented(governor.owner());
      const unknown = "It does not report its owner. Check by hand who can change it, and how many keys that takes.";
      demand(admin !== STAND_IN_OWNER, unknown, "medium");
      details.push(await describeKeys(rig, admin, i === 0 ? "Its owner" : "Beside its owner, its admin"));
    }
    if (pending && pending !== ZeroAddress) {
      await governor.pendingOwner();
      details.push(await describeKeys(rig, pending, "Its pending owner, who can accept at any time,"));
    }
    return details.join(" ");
  },
};

/** Throws a finding unless it takes several keys to act as `account`. */
export async function describeKeys(rig: Rig, account: string, role: string, depth = 0): Promise<string> {
  const subject = `${role} ${account}`;
  if (account === ZeroAddress) return `${role} is nobody.`;
  const code = await rig.sandbox.code(account);
  demand(code !== "0x" && !code.startsWith(DELEGATION), `${subject} is a single key.`);
  demand(depth < MAX_DEPTH, `${subject} is at the end of too long a line of owners to follow.`, "medium");
  const governor = governorAt(rig, account);

  const threshold = await ifImplemented(governor.getThreshold());
  const signers = threshold === undefined ? undefined : await ifImplemented(governor.getOwners());
  if (threshold !== undefined && signers) {
    demand(threshold > 1n, `${subject} is a multisig that takes ${threshold} of ${signers.length} keys.`);
    const [modules = []] = (await ifImplemented(governor.getModulesPaginated(SENTINEL, 100))) ?? [];
    const others = await describeAll(
      rig,
      modules.map((module) => [module, `${subject} is a multisig, whose module`]),
      depth,
    );
    return [`${subject} is a multisig that takes ${threshold} of ${signers.length} keys.`, ...others].join(" ");
  }

  const delay = await ifImplemented(governor.getMinDelay());
  if (delay !== undefined) {
    const timelock = `${subject} is a timelock of ${delay} s`;
    const holders = await holdersOf(rig, account, timelock);
    demand(holders.length > 0, `${timelock}, whose proposers cannot be found. Check them by hand.`, "medium");
    return (await describeAll(rig, holders, depth)).join(" ");
  }

  const next = await ifImplemented(governor.owner());
  demand(
    next,
    `${subject} is a contract that is neither a Safe nor a timelock. Check by hand how many keys it takes.`,
    "medium",
  );
  return describeKeys(rig, next, `${subject} is a contract, whose owner`, depth + 1);
}

async function describeAll(
  rig: Rig,
  accounts: readonly (readonly [string, string])[],
  depth: number,
): Promise<string[]> {
  const sentences = [];
  for (const [account, role] of accounts) sentences.push(await describeKeys(rig, account, role, depth + 1));
  return sentences;
}

/** A timelock does not list its roles, so its events tell whom to ask about. */
async function holdersOf(rig: Rig, timelock: string, subject: string): Promise<[string, string][]> {
  const grants = await rig.sandbox.allLogs(timelock, [ROLE_GRANTED]).catch((error: unknown) => {
    if (!isRpcError(error)) throw error;
    throw new Finding(
      `${subject}, but the node will not search its whole history for its proposers. Check them by hand.`,
      "medium",
    );
  });
  const holders = new Map<string, string>();
  for (const { topics } of grants) {
    const [, role = "", word = ZeroHash] = topics;
    const [title, account] = [TIMELOCK_ROLES.get(role), getAddress(dataSlice(word, 12))];
    if (title && account !== timelock && (await governorAt(rig, timelock).hasRole(role, account)))
      holders.set(account, `${subject}, whose ${title}`);
  }
  return [...holders];
}

function governorAt(rig: Rig, address: string): Governor {
  return new Contract(address, GOVERNOR, rig.sandbox.reader) as unknown as Governor;
}
