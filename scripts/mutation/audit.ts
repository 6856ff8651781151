// What policy:audit catches: npm run mutation:audit -- [mutants|planted] [part of a key or a title]...
// The method is in docs/assurance.md.
import hre from "hardhat";
import { planFor } from "../../plugin/policy/audit/plan";
import { Rig } from "../../plugin/policy/audit/rig";
import { startSandbox } from "../../tasks/hosts/hardhat2/local-chain";
import { deployForeign, type Deployment, type Fault, PLANTED } from "../../test/audit/foreign";
import { buildMutants, deployAudited, switchTo } from "./audited-deployment";
import { parse } from "./compiler";
import equivalents from "./equivalents.json";
import { mutantsOf } from "./mutants";
import { NONE } from "./switch";

/** Each gives the first finding. */
type Trials = Map<string, () => Promise<string | undefined>>;

const FLOORS = { mutants: 95, planted: 90 };
/** By a part of a mutant's key, the contract whose checks are likeliest to catch it. This only saves time. */
const LIKELIEST: readonly [RegExp, RegExp][] = [
  [/^(Governance|Guarded)/, /^Guarded/],
  [/^SlidingWindow\.least|Concentration/, /Concentration/],
  [/^(SlidingWindow|AssetPrices|UsagePolicy|PolicyFlashVolume)/, /Volume/],
  [/^(PolicyHFTrend|PolicyModule)/, /HFTrend/],
  [/Spread/, /Spread/],
];

/** A check that could not be completed, or was not probed, has caught nothing. */
async function firstFinding({ sandbox, engine, adapter }: Deployment, first = /^/): Promise<string | undefined> {
  const { checks } = await planFor(await Rig.open(sandbox, engine, { adapter }));
  for (const check of checks.toSorted((a, b) => Number(first.test(b.of.name)) - Number(first.test(a.of.name)))) {
    const { status, detail } = await check.run();
    if (status === "finding" && !detail.startsWith("Could not be completed")) return `${check.id}: ${detail}`;
  }
  return undefined;
}

function mutantTrials(): [sound: Trials, faulty: Trials] {
  const sources = parse(hre.config.paths.root);
  const mutants = mutantsOf(sources, (path) => path.startsWith("contracts/policy/"));
  const artifacts = buildMutants(sources, mutants);
  const trial = (id: number, key: string) => async () => {
    const provider = await startSandbox(hre);
    const deploy = (mutant: number): Promise<Deployment> =>
      switchTo(provider, mutant).then(() => deployAudited(provider, artifacts));
    // One that cannot be deployed is switched on afterwards.
    const deployment = await deploy(id).catch(() => deploy(NONE));
    await switchTo(provider, id);
    return firstFinding(deployment, LIKELIEST.find(([pattern]) => pattern.test(key))?.[1]);
  };
  const changing = mutants.filter(({ key }) => !(key in equivalents));
  return [new Map([["no mutant", trial(NONE, "")]]), new Map(changing.map(({ id, key }) => [key, trial(id, key)]))];
}

function plantedTrials(): [sound: Trials, faulty: Trials] {
  const trial = (name: string, edits?: Fault["edits"]) => async () =>
    firstFinding(await deployForeign(await startSandbox(hre), name, edits));
  return [
    new Map(PLANTED.map((fault) => [fault.in, trial(fault.in)])),
    new Map(PLANTED.map((fault, i) => [`${i + 1}. ${fault.in}: ${fault.title}`, trial(fault.in, fault.edits)])),
  ];
}

async function main(): Promise<void> {
  const [part, ...filters] = process.argv.slice(2);
  const parts = (["mutants", "planted"] as const).filter((it) => (part ?? it) === it);
  if (parts.length === 0) throw new Error('The first argument must be "mutants" or "planted".');
  for (const name of parts) {
    const [sound, faulty] = name === "mutants" ? mutantTrials() : plantedTrials();
    for (const [title, run] of sound) {
      const finding = await run();
      if (finding) throw new Error(`The audit has a false finding on ${title}. ${finding}`);
    }
    const chosen = [...faulty].filter(([title]) => filters.length === 0 || filters.some((it) => title.includes(it)));
    let caught = 0;
    for (const [title, run] of chosen) {
      const finding = await run().catch((error: Error) => void console.log(`The audit ends with: ${error.message}`));
      if (finding) caught++;
      console.log(finding ? `caught  ${title}\n          ${finding.slice(0, 140)}` : `MISSED  ${title}`);
    }
    const percent = Math.floor((1000 * caught) / chosen.length) / 10;
    console.log(`${name}: ${caught} of ${chosen.length} caught, ${percent}% (target: ${FLOORS[name]}%)`);
    if (!(percent >= FLOORS[name])) process.exitCode = 1;
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
