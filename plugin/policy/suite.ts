import { getAddress, Interface } from "ethers";
import type { Provider } from "../chains/rpc/endpoint";
import type { Action } from "../codecs/policy/actions";
import { CrosschainError, printable } from "../errors";
import { checksFor, isolated } from "./audit/catalogue";
import { type Check, outcomeOf } from "./audit/check";
import { expectVerdict, type Limit, probeLimit, probeWindow } from "./audit/limits";
import { Rig } from "./audit/rig";
import { Sandbox } from "./audit/sandbox";
import type { Subject } from "./audit/subject";
import { engineKit, explained, MODULE_NAMES, type ModuleName } from "./contracts";

/** A limit on what is used within a time. Nothing must have been used of it. */
export interface WindowLimit {
  /** At least 2. */
  readonly limit: bigint;
  /** In seconds. */
  readonly period: number;
  readonly action: (amount: bigint) => Action;
}

export interface PolicySuiteOptions {
  /** Of a Hardhat or anvil chain, such as `hre.network.provider`. What the suite does there is undone. */
  readonly provider: Provider;
  /** Deploys and sets up the module, as an ethers contract. The engine is new, and belongs to the chain's first account. */
  deploy(engine: string): Promise<{ getAddress(): Promise<string>; interface: { formatJson(): string } }>;
  /** By title. */
  readonly allows?: Readonly<Record<string, Action>>;
  readonly denies?: Readonly<Record<string, Action>>;
  /** Each is probed just below, at and above. */
  readonly limits?: readonly Limit[];
  readonly window?: WindowLimit;
  /** The reference module whose getters and setters it has. It then gets all the checks of that one. */
  readonly like?: ModuleName;
  /** The names of its functions that anybody may call. All others that write must refuse a stranger. */
  readonly open?: readonly string[];
  /** By a setter's name, arguments that it accepts, where the suite cannot guess any. */
  readonly validArguments?: Readonly<Record<string, readonly unknown[]>>;
}

type Hook = (run: () => Promise<void>) => void;
interface Mocha {
  readonly describe?: (title: string, define: () => void) => void;
  readonly it: (title: string, run: () => Promise<void>) => void;
  readonly before: Hook;
  readonly after: Hook;
}

/** Defines a mocha test for each check that `policy:audit` makes of a module, and for each case in `options`. */
export function describePolicyModule(title: string, options: PolicySuiteOptions): void {
  const { describe, it, before, after } = globalThis as unknown as Mocha;
  if (!describe) throw new CrosschainError("describePolicyModule defines mocha tests, so call it in a test file.");
  const { provider, like } = options;
  if (typeof provider?.request !== "function" || typeof options.deploy !== "function")
    throw new CrosschainError(
      "describePolicyModule needs `provider`, such as hre.network.provider, and a function `deploy`.",
    );
  if (like !== undefined && !MODULE_NAMES.includes(like))
    throw new CrosschainError(`\`like\` must be one of ${MODULE_NAMES.join(", ")}.`);

  describe(title, () => {
    let snapshot: unknown;
    let ready: { rig: Rig; subject: Subject };
    before(async () => {
      snapshot = await provider.request({ method: "evm_snapshot", params: [] });
      ready = await setUp(options);
    });
    after(async () => void (await provider.request({ method: "evm_revert", params: [snapshot] })));

    for (const check of [...checksFor(like), ...casesOf(options).map(isolated)]) {
      it(`${check.claim} (${check.id})`, async () => {
        const { ok, detail } = await outcomeOf(check, ready.rig, ready.subject);
        if (!ok) throw new CrosschainError(printable(detail, 1000));
      });
    }
  });
}

async function setUp(options: PolicySuiteOptions): Promise<{ rig: Rig; subject: Subject }> {
  const sandbox = await Sandbox.open("the test chain", options.provider);
  const [admin] = await sandbox.chain.unlockedAccounts();
  if (!admin)
    throw new CrosschainError("The suite's provider has no account. Give it that of a Hardhat or anvil chain.");
  const rig = await Rig.open(sandbox, await sandbox.deploy(admin, engineKit.deployment(admin)));

  const contract = await options.deploy(rig.engine.address);
  const address = getAddress(await contract.getAddress());
  await explained(sandbox.chain, "register the module, which needs a name of 1 to 64 bytes,", rig.arrange({ address }));
  const [registered] = await rig.engine.modules();
  const owner = (await rig.ownerOf(address)) ?? rig.owner;
  const abi = new Interface(contract.interface.formatJson());
  return {
    rig,
    subject: {
      name: "",
      isRecorder: false,
      ...registered,
      address,
      owner,
      abi,
      open: options.open,
      validArguments: options.validArguments,
    },
  };
}

function casesOf({ allows = {}, denies = {}, limits = [], window }: PolicySuiteOptions): Check[] {
  const verdicts = (actions: Readonly<Record<string, Action>>, verb: "allows" | "denies"): Check[] =>
    Object.entries(actions).map(([title, action]) => ({
      id: "own.verdict",
      claim: `${verb} ${title}`,
      run: (rig) => expectVerdict(rig, action, verb === "allows", `"${title}"`),
    }));
  return [
    ...verdicts(allows, "allows"),
    ...verdicts(denies, "denies"),
    ...limits.map((limit): Check => ({
      id: "own.limit",
      claim: `turns at its limit for ${limit.name}`,
      run: (rig) => probeLimit(rig, limit),
    })),
    ...(window
      ? [
          {
            id: "own.window",
            claim: "holds its limit over every interval",
            run: (rig: Rig) => probeWindow(rig, window),
          },
        ]
      : []),
  ];
}
