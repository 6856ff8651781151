/** What the status page is sent each second. Its scripts are checked against these types. */
import type { FreshnessReport } from "../freshness/schemas";
import type { LaneRow, MessageRow } from "./activity";

export interface Overview {
  /** The chain that `freshness` is about. */
  readonly chain: string;
  readonly now: number;
  /** What people call each protocol. */
  readonly titles: readonly (readonly [protocol: string, title: string])[];
  readonly freshness: FreshnessReport;
  /** `isSnapshot` is for those of a relay that no longer answers. */
  readonly lanes: readonly (LaneRow & { readonly relay: string; readonly isSnapshot: boolean })[];
  readonly queue: readonly (readonly [time: number, depth: number])[];
  readonly messages: readonly MessageRow[];
  readonly anchors: readonly MessageRow[];
}
