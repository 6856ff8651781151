/** Runs scenarios between any two chains, from accounts of its own that it funds first and empties afterwards. */
import { type ChainClient, type ClientAccount, PAYMENT_GAS } from "../../btp/clients/client";
import { SERVICE_GAS } from "../../btp/deploy-bts";
import { CrosschainError, messageOf, printable } from "../../errors";
import { checkFunds, lend, type Loan, nativeOf, type Need, repay, type Returned, shortfallOf } from "./funds";
import type { Pair, Scenario, ScenarioContext, ScenarioResult } from "./scenario";
import { Watcher, type WatchOptions } from "./watcher";

/** The chains of a run, with all that differs between a devnet and a deployment. */
export interface ScenarioSetup
  extends Pick<Pair, "far" | "maxTxBytes">, Pick<WatchOptions, "relay" | "storyOf" | "timeoutMs" | "pollIntervalMs"> {
  readonly funders: ScenarioContext["funders"];
  /** The keys of the run's own relay, which must be able to pay as well. */
  readonly relayers: readonly Pick<Need, "chain" | "account">[];
  /** A token that the source's funder holds. Without it, the destination's coin is brought over as one. */
  readonly token?: string;
}

export interface RunOptions extends Pick<WatchOptions, "timeoutMs" | "signal"> {
  readonly onResult: (result: ScenarioResult) => void;
  readonly warn: (line: string) => void;
}

const DEFAULT_GAS = 1_000_000;
const AMOUNTS_EACH = 4n;
/** For giving back two tokens and the coin. */
const REPAYING_GAS = 600_000;
/** A delivery and its answer, with proofs. */
const RELAY_GAS_EACH = 1_500_000;

export async function runScenarios(
  setup: ScenarioSetup,
  scenarios: readonly Scenario[],
  terms: RunOptions,
): Promise<{ results: ScenarioResult[]; returned: Returned[] }> {
  const { funders, far } = setup;
  const [src, dst] = [funders.src.chain, funders.dst.chain];
  const [sender, recipient] = [
    funders.src.derive("crosschain:e2e sender"),
    funders.dst.derive("crosschain:e2e recipient"),
  ];
  await checkCoins(src, dst, setup.token);
  const amountOf = async (coin: string): Promise<bigint> => {
    const fees = await Promise.all([src.feeOf(coin), dst.feeOf(coin)]);
    return fees.reduce((sum, { fixed }) => sum + 4n * fixed, 10_000n);
  };

  const amounts = AMOUNTS_EACH * BigInt(scenarios.length);
  const loanOf = async (side: "src" | "dst", borrower: ClientAccount): Promise<Loan> => {
    const gas = scenarios.reduce((sum, scenario) => sum + (scenario.gas?.[side] ?? DEFAULT_GAS), REPAYING_GAS);
    const value = (await borrower.chain.costOf(gas)) + amounts * (await amountOf(await nativeOf(borrower.chain)));
    return { funder: funders[side], borrower, value };
  };
  const loans = await Promise.all([loanOf("src", sender), loanOf("dst", recipient)]);
  await checkFunds(await needsOf(setup, loans, scenarios.length, amountOf));

  const chains = [src, dst, ...(far && far.chain.network !== dst.network ? [far.chain] : [])];
  const results: ScenarioResult[] = [];
  const returned: Returned[] = [];
  try {
    for (const loan of loans) await lend(loan);
    const watcher = await Watcher.open(chains, {
      ...setup,
      signal: terms.signal,
      timeoutMs: terms.timeoutMs ?? setup.timeoutMs,
    });
    const native = await nativeOf(src);
    for (const scenario of scenarios) {
      if (terms.signal.aborted) break;
      const fragments = watcher.fragmentsAt(dst);
      const context: ScenarioContext = {
        ...{ src, dst, far, maxTxBytes: setup.maxTxBytes, sender, recipient, funders, native, amountOf },
        token: () => provideToken(context, setup.token),
        waitForEvents: (sent, expected) => watcher.waitFor(sent, expected),
        fragmentsSeen: () => watcher.fragmentsAt(dst) - fragments,
      };
      const result = await attempt(scenario, context);
      results.push(result);
      terms.onResult(result);
    }
  } finally {
    for (const loan of loans) {
      const { address, chain } = loan.borrower;
      const warn = (error: unknown): void =>
        terms.warn(
          `${address} on ${chain.name} could not be emptied: ${messageOf(error)} The next run takes it up again.`,
        );
      await repay(loan, warn).then((paid) => returned.push(...paid), warn);
    }
  }
  return { results, returned };
}

async function checkCoins(src: ChainClient, dst: ChainClient, token: string | undefined): Promise<void> {
  const needed = [await nativeOf(src), token ?? (await nativeOf(dst))];
  for (const chain of [src, dst]) {
    const known = await chain.coins();
    const missing = needed.find((coin) => !known.includes(coin));
    if (missing !== undefined)
      throw new CrosschainError(
        `The token service on ${chain.name} lacks the coin ${printable(missing)}. Run \`npx hardhat btp:deploy --chains ${src.name},${dst.name}\`.`,
      );
  }
}

async function needsOf(
  { funders, relayers, token }: ScenarioSetup,
  loans: readonly Loan[],
  count: number,
  amountOf: ScenarioContext["amountOf"],
): Promise<Need[]> {
  const needs: Need[] = [];
  for (const loan of loans) {
    const { chain, address: account } = loan.funder;
    // It may also pay a token for each scenario, or change a setting.
    needs.push({ chain, account, value: (await shortfallOf(loan)) + (await chain.costOf(PAYMENT_GAS * (count + 1))) });
  }
  for (const { chain, account } of relayers)
    needs.push({ chain, account, value: await chain.costOf(RELAY_GAS_EACH * count + SERVICE_GAS) });
  if (token !== undefined)
    needs.push({
      chain: funders.src.chain,
      account: funders.src.address,
      coin: token,
      value: 2n * BigInt(count) * (await amountOf(token)),
    });
  return needs;
}

async function provideToken(
  { src, dst, sender, recipient, funders, amountOf, waitForEvents }: ScenarioContext,
  held: string | undefined,
): Promise<string> {
  const coin = held ?? (await nativeOf(dst));
  const amount = await amountOf(coin);
  const lacking = 2n * amount - (await src.balancesOf(sender.address, coin)).own;
  if (lacking > 0n && held !== undefined) await funders.src.pay({ coin, value: lacking }, sender.address);
  else if (lacking > 0n)
    await waitForEvents(await recipient.transfer([{ coin, value: 4n * amount }], sender.btpAddress), {
      TransferReceived: true,
      TransferEnd: true,
    });
  return coin;
}

async function attempt(scenario: Scenario, context: ScenarioContext): Promise<ScenarioResult> {
  const startedAt = Date.now();
  const result = (status: ScenarioResult["status"], detail: string | null): ScenarioResult => ({
    name: scenario.name,
    status,
    ok: status !== "failed",
    seconds: (Date.now() - startedAt) / 1000,
    detail,
  });
  try {
    const reason = await scenario.skip?.(context);
    if (reason) return result("skipped", reason);
    await scenario.run(context);
    return result("passed", null);
  } catch (error) {
    return result("failed", messageOf(error));
  }
}
