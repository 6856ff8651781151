/** What an end-to-end scenario is, and what it is given. */
import type { ChainClient, ClientAccount, Sent, ServiceEvent } from "../../btp/clients/client";

type Named<Name> = Extract<ServiceEvent, { name: Name }>;
export type AwaitedName = Exclude<ServiceEvent["name"], "FragmentReceived">;

/** The events to wait for. `true` takes any, and a function says whether the one that has come is right. */
export type Expectations = {
  readonly [Name in AwaitedName]?: true | ((event: Named<Name>) => boolean | Promise<boolean>);
};

export type Arrived<Given extends Expectations> = { readonly [Name in keyof Given]: Named<Name> };

/** The chains of a run. */
export interface Pair {
  readonly src: ChainClient;
  readonly dst: ChainClient;
  /**
   * An account of yours on a chain that the source reaches only through another, if there is one. ICON reaches none
   * so. On a devnet it is then one that the destination reaches through ICON.
   */
  readonly far?: Pick<ClientAccount, "chain" | "address" | "btpAddress">;
  /** The largest transaction that the relay sends to the destination. */
  readonly maxTxBytes: number;
}

export interface ScenarioContext extends Pair {
  /** The run's own accounts, on the source and on the destination. Both have been funded. */
  readonly sender: ClientAccount;
  readonly recipient: ClientAccount;
  /** Yours, which have funded those two. */
  readonly funders: { readonly src: ClientAccount; readonly dst: ClientAccount };
  /** The name of the source's own coin. */
  readonly native: string;
  /** A small amount that outlasts the fees there and back. The sender has four of these for each scenario. */
  readonly amountOf: (coin: string) => Promise<bigint>;
  /** The name of a coin that needs approval, of which the sender then has two such amounts. */
  readonly token: () => Promise<string>;
  /** Rejects if an event is not as expected, or does not come in time. It then says how far the message got. */
  readonly waitForEvents: <Given extends Expectations>(sent: Sent, expected: Given) => Promise<Arrived<Given>>;
  /** How many fragments the destination has taken during this scenario. */
  readonly fragmentsSeen: () => number;
}

export interface Scenario {
  readonly name: string;
  /** What its transactions on each chain need, for the check of funds. The default is 1,000,000 each. */
  readonly gas?: { readonly src?: number; readonly dst?: number };
  /** Throws to fail. */
  run(context: ScenarioContext): Promise<void>;
  /** Why it cannot run on these chains, if it cannot. */
  skip?(context: ScenarioContext): Promise<string | undefined> | string | undefined;
}

export interface ScenarioResult {
  readonly name: string;
  readonly status: "passed" | "failed" | "skipped";
  readonly ok: boolean;
  readonly seconds: number;
  /** Why it has failed, or was skipped. */
  readonly detail: string | null;
}
