import { getAddress, Interface } from "ethers";
import type { Provider } from "../chains/rpc/endpoint";
import { CrosschainError, printable } from "../errors";
import type { RuleCases } from "./audit/adapter";
import { moduleChecks, ruleChecks, whileEnabled } from "./audit/catalogue";
import { outcomeOf } from "./audit/check";
import { BUILT_IN } from "./audit/conventions";
import { identifyAll } from "./audit/discovery/identify";
import type { Module } from "./audit/module";
import { Rig } from "./audit/rig";
import { casesOf } from "./audit/rules/cases";
import { Sandbox } from "./audit/sandbox/sandbox";
import { engineKit, explained, MODULE_NAMES, type ModuleName } from "./contracts";
import { Engine } from "./engine";

export interface PolicySuiteOptions extends RuleCases {
  /** Of a Hardhat or anvil chain, such as `hre.network.provider`. What the suite does there is undone. */
  readonly provider: Provider;
  /** Deploys and sets up the module, as an ethers contract. The engine is new, and belongs to the chain's first account. */
  deploy(engine: string): Promise<{ getAddress(): Promise<string>; interface: { formatJson(): string } }>;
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
    let module: Module;
    before(async () => {
      snapshot = await provider.request({ method: "evm_snapshot", params: [] });
      module = await setUp(options);
    });
    after(async () => void (await provider.request({ method: "evm_revert", params: [snapshot] })));

    const own = casesOf(options, false).map(whileEnabled);
    for (const check of [...moduleChecks(like ?? null, true), ...(like ? ruleChecks(like, true) : []), ...own]) {
      it(`${check.claim} (${check.id})`, async () => {
        const { status, detail, gaps } = await outcomeOf(check, module.rig, module);
        const problem = status === "passed" ? gaps[0] : detail;
        if (problem !== undefined) throw new CrosschainError(printable(problem, 1000));
      });
    }
  });
}

async function setUp({ provider, like, open, validArguments, ...options }: PolicySuiteOptions): Promise<Module> {
  const sandbox = await Sandbox.open("the test chain", provider);
  const [admin] = await sandbox.chain.unlockedAccounts();
  if (!admin)
    throw new CrosschainError("The suite's provider has no account. Give it that of a Hardhat or anvil chain.");
  const engine = await sandbox.deploy(admin, engineKit.deployment(admin));
  const contract = await options.deploy(engine);
  const rig = await Rig.open(sandbox, engine, { abis: [new Interface(contract.interface.formatJson())] });

  const address = getAddress(await contract.getAddress());
  await explained(sandbox.chain, "register the module, which needs a name of 1 to 64 bytes,", rig.arrange({ address }));
  // Its setters' ranges and its storage may be other than those of the module that it is like.
  const conventions = BUILT_IN.filter((it) => it !== "bounded-setters" && it !== "prepaid-slots");
  const registered = await new Engine(sandbox.chain, engine).modules();
  const [module] = await identifyAll(rig, registered, { like, conventions, open, validArguments });
  return module as Module;
}
