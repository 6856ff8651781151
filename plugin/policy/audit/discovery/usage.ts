/** For a module that adds up loans: which loans it allows, and how one comes to count. */
import type { Action } from "../../../codecs/policy/actions";
import { volumeKit } from "../../contracts";
import { ifEncodable, type Loan } from "../adapter";
import { Finding, Unprobed } from "../finding";
import type { Module, Recording, Usage } from "../module";
import { ASSET, CALLER, OTHER_ASSET } from "../probe-contracts";
import { CAP } from "../rules/crowd";
import { startAfresh, wholeTokenOf } from "../rules/ledger";
import { headroom, UNLIMITED } from "../rules/limits";
import { ASSET_LIMIT, GLOBAL_LIMIT } from "../rules/volume-limits";
import { BPS, PROVIDER } from "../samples";
import { nobody, STRANGER } from "../sandbox/sandbox";
import type { Target } from "../target";
import { arrangements } from "./arguments";
import { shapeOf, takesAction } from "./functions";
import { accessTo, grant, type Writer } from "./writers";

const TRIAL_PROVIDERS = [PROVIDER, ...Array.from({ length: 31 }, (_, i) => nobody(`provider ${i}`))];
/** Is given the right to record, where nobody is known to have it. */
const RECORDER = nobody("recorder");
const MAX_CANDIDATES = 12;

/** @param assets Those that any module has settings for. */
export async function usageOf(module: Module, periodName: string, assets: readonly string[]): Promise<Usage> {
  const { rig } = module;
  if (!rig.encoding.has("flashLoan")) return { ...module.usage, obstacle: "the adapter has no actions.flashLoan." };
  const trial = { assets: [ASSET, OTHER_ASSET], providers: TRIAL_PROVIDERS, least: 1n };
  const byEngine = rig.isOurs && module.isRecorder && !rig.adapter.record ? engineRecording(module) : undefined;
  if (module.isBuiltIn && byEngine) return { ...trial, recording: byEngine };

  let usage = module.usage;
  try {
    await rig.sandbox.aside(async () => {
      await startAfresh(module, periodName);
      module.usage = usage = await allowedLoans(module, module.isBuiltIn ? trial.assets : assets);
      if (usage.assets.length === 0) return;
      await makeRoom(module, module.loanOf(1n).asset);
      await rig.isolate(module);
      if (module.has(CAP) && !(await module.allows(module.loan(usage.least)))) await module.trySet(CAP, BPS);
      usage = { ...usage, ...(byEngine ? { recording: byEngine } : await recordingOf(module, periodName)) };
    });
  } catch (error) {
    // The checks meet the same, and say so.
    if (!(error instanceof Finding || error instanceof Unprobed)) throw error;
    usage = { ...usage, obstacle: error.message };
  }
  return usage;
}

/** The engine's own duty is checked with probes, so a loan is recorded as the engine would. */
function engineRecording({ rig, address }: Module): Recording {
  return {
    ...{ title: "the engine's enforce and tryEnforce", from: rig.engine.address, isShared: false, takesActions: true },
    call: (_, { type, data }) => ({ to: address, data: volumeKit.abi.encodeFunctionData("record", [type, data]) }),
  };
}

async function allowedLoans(module: Module, known: readonly string[]): Promise<Usage> {
  const { adapter, sandbox } = module.rig;
  const mentioned = module.profile.accounts.slice(0, MAX_CANDIDATES);
  const candidates = [
    ...new Set([...(module.isBuiltIn ? [] : module.assets), ...known, ASSET, OTHER_ASSET, ...mentioned]),
  ];
  const found: { asset: string; least: bigint }[] = [];
  let [providers, obstacle] = [adapter.providers ?? TRIAL_PROVIDERS, ""];
  const leastOf = async (asset: string, provider?: string): Promise<bigint | undefined> => {
    for (const amount of [1n, await wholeTokenOf(module, asset)]) {
      const { allowed, reason } = await module.decide(module.loan(amount, asset, provider));
      if (allowed) return amount;
      obstacle ||= reason;
    }
    return undefined;
  };

  for (const asset of candidates) {
    if (found.length === 2) break;
    await sandbox.aside(async () => {
      await makeRoom(module, asset);
      if (module.has(CAP)) await module.trySet(CAP, BPS);
      let least = await leastOf(asset, providers[0]);
      if (least === undefined && providers === TRIAL_PROVIDERS && known.includes(asset)) {
        // It may take only providers that it has been told of.
        const listed = [];
        for (const provider of module.profile.accounts) if (await leastOf(asset, provider)) listed.push(provider);
        if (listed.length > 0) [providers, least] = [listed, await leastOf(asset, listed[0])];
      }
      if (least !== undefined) found.push({ asset, least });
    });
  }
  return { assets: found.map(({ asset }) => asset), providers, least: found[0]?.least ?? 1n, obstacle };
}

/** A limit of zero may block. */
async function makeRoom(module: Module, asset: string): Promise<void> {
  for (const name of [GLOBAL_LIMIT, ASSET_LIMIT])
    if (module.has(name) && (await module.get(name, asset)) === 0n) await module.trySet(name, 10n ** 24n, asset);
}

async function recordingOf(
  module: Module,
  periodName: string,
): Promise<Pick<Usage, "recording" | "liveRecording" | "neverCounts">> {
  const { rig } = module;
  const most = await headroom(module, (amount) => module.loan(amount), 0, module.usage.least);
  const size =
    most === UNLIMITED || most === 0n ? 10n ** 6n * (await wholeTokenOf(module, module.loanOf(1n).asset)) : most;
  const loan = module.loanOf(size / 2n || 1n);
  if (rig.adapter.record) return { recording: await givenRecording(module, loan) };

  const setters = [...module.setters.values()].map(({ writer }) => writer);
  const unexplained = module.writers.filter(
    (writer) => !setters.includes(writer) && /uint|bytes/.test(shapeOf(writer)),
  );
  const candidates = [
    ...(rig.isOurs ? [] : rig.engine.writers.flatMap((writer) => waysOf(rig.engine, writer, true))),
    ...unexplained.flatMap((writer) => waysOf(module, writer, false)),
  ];
  const found = [];
  for (const candidate of candidates) {
    const recording = await withCaller(module, candidate, loan);
    if (recording && (await rig.sandbox.aside(() => counts(module, recording, loan, periodName))))
      found.push(recording);
  }

  // A way that only the engine can take is used only if the engine has a function for it.
  const [recording] = found;
  const isDead = ({ from, isShared, title }: Recording): boolean =>
    !isShared &&
    (from === rig.engine.address || (rig.isOurs && title.startsWith("its record,") && !isGuard(module, from)));
  const live = found.find((it) => !isDead(it));
  if (live?.isShared) return { recording: found.find(({ isShared }) => !isShared) ?? live, liveRecording: live };
  if (live) return { recording: live };
  if (recording) {
    const cause = rig.isOurs ? ", since the module does not report IPolicyRecorder through ERC-165" : "";
    return { recording, neverCounts: `It has a function that records loans, and the engine never calls it${cause}.` };
  }
  return unexplained.length === 0 ? { neverCounts: "It has no function that could record a loan." } : {};
}

/** Whether an account that can record may be a guarded contract that does so itself. */
export function isGuard({ rig, owner }: Module, account: string): boolean {
  return ![rig.engine.address, owner, CALLER, STRANGER].includes(account);
}

type Way = Omit<Recording, "from">;

/** A function may take the action, or the loan's amount with its asset and provider in some order. */
function waysOf(target: Target, writer: Writer, isShared: boolean): Way[] {
  const way = (takesActions: boolean, values: (loan: Loan, action: Action) => unknown[]): Way => ({
    ...{ title: `${isShared ? "the engine's" : "its"} ${writer.name}`, isShared, takesActions },
    call: (loan, action) => target.profile.call(writer, ...values(loan, action)),
  });
  if (takesAction(writer)) return [way(true, (_, { type, data }) => [type, data])];
  const types = shapeOf(writer).split(",");
  const accounts = types.filter((type) => type === "address").length;
  if (types.length !== accounts + 1 || !types.includes("uint") || accounts === 0) return [];
  return arrangements(["asset", "provider"] as const, accounts).map((order) =>
    way(false, (loan) => {
      const left = [...order];
      return types.map((type) => loan[type === "uint" ? "amount" : (left.shift() ?? "asset")]);
    }),
  );
}

async function givenRecording(module: Module, loan: Loan): Promise<Recording | undefined> {
  const { adapter, engine, encoding } = module.rig;
  const callOf = (it: Loan, action: Action): { from?: string; to: string; data: string } =>
    adapter.record?.({
      parts: [it],
      ...it,
      action,
      engine: engine.address,
      module: module.address,
      like: module.like ?? "",
    }) ?? {
      to: "",
      data: "",
    };
  const { from, to } = callOf(loan, encoding.of("flashLoan", loan));
  const way = { title: "the adapter's call", isShared: to !== module.address, takesActions: false, call: callOf };
  return from === undefined ? withCaller(module, way, loan) : { ...way, from };
}

async function withCaller({ rig, profile, owner }: Module, way: Way, loan: Loan): Promise<Recording | undefined> {
  const call = ifEncodable(() => way.call(loan, rig.encoding.of("flashLoan", loan)));
  if (!call) return undefined;
  const suspects = [...profile.accounts, ...rig.engine.profile.accounts, rig.engine.address, owner];
  const { callers } = await accessTo(rig.sandbox, [{ ...call, values: [] }], { admins: [], suspects });
  // A guarded contract is the likeliest, and an owner the least likely, to record each loan.
  const rank = (account: string): number => [CALLER, rig.engine.address, owner].indexOf(account);
  const [from] = callers.toSorted((a, b) => rank(a) - rank(b));
  if (from) return { ...way, from, title: `${way.title}, which ${from === STRANGER ? "anybody" : from} can call` };
  const isGranted = await rig.sandbox.aside(() => grant(rig.sandbox, RECORDER, call));
  return isGranted
    ? { ...way, from: RECORDER, needsGrant: true, title: `${way.title}, which no known account can call` }
    : undefined;
}

/** A setter of a price changes verdicts too, but it neither adds up nor wears off. */
async function counts(module: Module, recording: Recording, loan: Loan, periodName: string): Promise<boolean> {
  const { sandbox, encoding } = module.rig;
  const call = recording.call(loan, encoding.of("flashLoan", loan));
  if (recording.needsGrant) await grant(sandbox, recording.from, call);
  const { writes } = await sandbox.trace(recording.from, call);
  const before = await sandbox.trace(module.rig.engine.address, module.evaluation(module.loan(loan.amount)));
  const isRead = ({ address }: { address: string }): boolean =>
    address === module.address ||
    before.reads.some((read) => read.address === address && address !== module.rig.engine.address);
  if (!writes.some(isRead)) return false;
  if (recording.takesActions) return true;

  const roomOf = (provider = loan.provider): Promise<bigint> =>
    headroom(module, (amount) => module.loan(amount, loan.asset, provider), 4, module.usage.least);
  const unused = await roomOf();
  await sandbox.send(recording.from, call);
  const once = await roomOf();
  if (await sandbox.accepts(recording.from, call)) await sandbox.send(recording.from, call);
  const twice = await roomOf();
  // With the asset in the provider's place, each provider would be left the same.
  if (twice >= unused || (module.has(CAP) && twice >= (await roomOf(module.usage.providers[1])))) return false;
  await sandbox.passTo((await sandbox.now()) + 3 * Number(await module.get(periodName)));
  return twice < once || (await roomOf()) === unused;
}
