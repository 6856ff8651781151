/** From a module's address to all that the checks need to know of it. */
import { FunctionFragment, type Interface } from "ethers";
import { MODULE_NAMES, type ModuleName } from "../../contracts";
import type { RegisteredModule } from "../../engine";
import { BUILT_IN, type Convention } from "../conventions";
import { Module } from "../module";
import { ASSET, NEW_IMPLEMENTATION, OTHER_ASSET, UNLISTED_ASSET } from "../probe-contracts";
import type { Rig } from "../rig";
import { KINDS } from "../rules/kinds";
import { PROVIDER } from "../samples";
import { STRANGER } from "../sandbox/sandbox";
import { addressOf } from "../sandbox/trace";
import { ownerAndWriters } from "./owner";
import { Profile } from "./profile";
import { settersOf } from "./setters";
import { usageOf } from "./usage";

/** What a test says of its own module, in place of what the audit would find. */
export interface Claims {
  readonly like?: ModuleName;
  readonly conventions: readonly Convention[];
  readonly open?: readonly string[];
  readonly validArguments?: Readonly<Record<string, readonly unknown[]>>;
}

export async function identifyAll(
  rig: Rig,
  registered: readonly RegisteredModule[],
  claims?: Claims,
): Promise<Module[]> {
  const modules = [];
  for (const module of registered) modules.push(await identify(rig, module, claims));
  const assets = [...new Set([...(rig.adapter.assets ?? []), ...modules.flatMap((module) => module.assets)])];
  const sources = new Map<string, Profile>();
  for (const module of modules) {
    const period = module.like && KINDS[module.like].period;
    if (period)
      module.usage = await rig.sandbox.aside(() => module.enable().then(() => usageOf(module, period, assets)));
    for (const address of module.isBuiltIn ? [] : await rig.sandbox.aside(() => sourcesOf(module, assets))) {
      const source = sources.get(address) ?? (await Profile.of(rig.sandbox, rig.names, address, "owner()"));
      sources.set(address, source);
      module.sources = [...module.sources, source];
    }
  }
  return modules;
}

/** By their getters, since a name is only a claim. */
export function kindsOf(profile: Profile): ModuleName[] {
  return MODULE_NAMES.filter((name) =>
    KINDS[name].parameters.some((it) => it.isCommon && profile.find(it.name, it.isKeyed ? "address" : "")?.isView),
  );
}

async function identify(rig: Rig, registered: RegisteredModule, claims?: Claims): Promise<Module> {
  const { sandbox, engine, adapter } = rig;
  const profile = await Profile.of(sandbox, rig.names, registered.address, "evaluate(bytes32,bytes)");
  const like = (claims ? claims.like : kindsOf(profile)[0]) ?? null;
  const isBuiltIn = like !== null && (claims !== undefined || hasAll(profile, KINDS[like].abi));
  if (!isBuiltIn) await profile.readEvents();
  const assets = await assetsOf(rig, profile, like, isBuiltIn);

  const asset = assets[0] ?? ASSET;
  const keyed = [];
  for (const getter of assets.length > 0 && !isBuiltIn ? profile.getters("address") : [])
    keyed.push(...(await profile.words(getter, asset)).filter((word) => word > 1n));
  profile.numbers = [...new Set([...keyed, ...profile.numbers])];
  const { owner, writers } = await ownerAndWriters(sandbox, profile, "setEnabled", {
    accounts: [
      ...new Set([
        asset,
        STRANGER,
        ...assets.slice(1, 3),
        ASSET,
        PROVIDER,
        ...(profile.proxy ? [NEW_IMPLEMENTATION] : []),
      ]),
    ],
    numbers: profile.numbers,
    actions: rig.samples(asset).map(({ action }) => action),
    admins: [engine.owner],
    suspects: [...new Set([engine.address, ...profile.accounts, ...engine.profile.accounts])],
    validArguments: claims?.validArguments,
  });
  await sandbox.fund(owner);

  // Under this package's engine, a module of one's own must give a verdict on any action.
  const ofEngine: Convention[] = rig.isOurs && like === null ? ["no-reverts", "engine-records"] : [];
  const conventions = claims?.conventions ?? [...(isBuiltIn ? BUILT_IN : ofEngine), ...(adapter.conventions ?? [])];
  const module = new Module(rig, {
    ...{ ...registered, profile, writers, owner, like, isBuiltIn },
    conventions: new Set(conventions),
    open: claims?.open ?? adapter.open ?? [],
  });
  module.assets = assets;
  const getters = like ? KINDS[like].parameters.filter(({ name }) => module.has(name)) : [];
  module.setters = await settersOf(
    sandbox,
    module,
    getters,
    async (name, key) => (await module.get(name, key)) / module.unitOf(name, key),
  );
  return module;
}

/** Whoever controls one of these has a say in its verdicts. Tokens are asked only for their decimals. */
async function sourcesOf(module: Module, assets: readonly string[]): Promise<Set<string>> {
  const { rig, usage } = module;
  const others = [rig.engine.address, ...rig.registered.map(({ address }) => address), ...assets, ASSET, OTHER_ASSET];
  const actions = rig
    .samples(module.assets[0] ?? assets[0])
    .flatMap(({ action, isHarmless }) => (isHarmless ? [action] : []));
  const sources = new Set<string>();
  for (const action of [...(usage.assets.length > 0 ? [module.loan(usage.least)] : []), ...actions]) {
    await rig.prepare(action);
    for (const { op, to } of (await rig.sandbox.trace(rig.engine.address, module.evaluation(action))).calls)
      if (op !== "DELEGATECALL" && !others.includes(to) && (await rig.sandbox.code(to)) !== "0x") sources.add(to);
  }
  if (module.profile.proxy?.beacon) sources.delete(module.profile.proxy.beacon);
  return sources;
}

function hasAll({ functions }: Profile, { fragments }: Interface): boolean {
  const selectors = functions.map(({ selector }) => selector);
  return fragments.every((it) => !FunctionFragment.isFragment(it) || selectors.includes(it.selector));
}

/** A built-in module lists them. Of another, they are the accounts that it has a setting for. */
async function assetsOf(
  { adapter }: Rig,
  profile: Profile,
  like: ModuleName | null,
  isBuiltIn: boolean,
): Promise<string[]> {
  const list = isBuiltIn ? profile.find("assets") : undefined;
  if (list) return (await profile.words(list)).slice(2).map(addressOf);
  const parameter = like && KINDS[like].parameters.find(({ isKeyed }) => isKeyed);
  const getter = parameter ? profile.find(parameter.name, "address") : undefined;
  if (!getter) return [];
  const [unset] = await profile.words(getter, UNLISTED_ASSET);
  const assets = [];
  for (const asset of new Set([...(adapter.assets ?? []), ...profile.accounts]))
    if ((await profile.words(getter, asset))[0] !== unset) assets.push(asset);
  return assets;
}
