import type { Call, Item, ItemHold, Lane, Outcome } from "./lane";

export type LeaseState = "taken" | "standby" | "lost";

/** What the engine tells its owner, for logs and reports. More types may be added. */
export type RelayEvent = { readonly lane: Lane } & (
  | { readonly type: "catching-up"; readonly block: number; readonly tip: number }
  | { readonly type: "found"; readonly items: readonly Item[] }
  /** The lane's `origin` asks for blocks that have been read before. */
  | { readonly type: "replaying"; readonly fromBlock: number }
  /** These were found, and are on the list of those not to deliver. */
  | { readonly type: "skipped"; readonly items: readonly Item[] }
  /** These were among the lane's own `skips` at the last start, and are no longer. */
  | { readonly type: "unskipped"; readonly ids: readonly string[] }
  /** The lane holds these back, for another kind of reason than before. */
  | { readonly type: "held"; readonly holds: readonly { item: Item; hold: ItemHold }[] }
  /** Unless `settles`, the calls only prepare the way for the item. */
  | {
      readonly type: "sent";
      readonly items: readonly Item[];
      readonly calls: readonly Call[];
      readonly settles: boolean;
    }
  /** One of this relay's transactions was mined, with or without success. */
  | {
      readonly type: "mined";
      readonly ok: boolean;
      readonly txHash: string;
      readonly gasUsed: bigint;
      readonly data: string;
    }
  /** This relay's transaction `txHash` settled these items. */
  | {
      readonly type: "settled";
      readonly txHash: string;
      /** `foundAt` is when the relay has read the item. */
      readonly results: readonly { item: Item & { readonly foundAt: number }; outcome: Outcome }[];
      /** The source's latest block, as last seen. */
      readonly sourceHead?: number;
    }
  /** The destination already had these items. */
  | { readonly type: "superseded"; readonly items: readonly Item[] }
  /** On a shared store: whether this worker serves the lane has changed, or why it does not. */
  | { readonly type: "lease"; readonly state: LeaseState; readonly message: string }
  | { readonly type: "warning"; readonly message: string }
);

export type Listener = (event: RelayEvent) => void;
