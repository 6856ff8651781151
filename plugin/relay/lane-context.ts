import type { Clock } from "../clock";
import type { Listener } from "./events";
import type { Lane } from "./lane";
import type { Sender } from "./sending/sender";
import type { Store } from "./store/store";

/** What the parts that work on one lane share. */
export interface LaneContext {
  readonly lane: Lane;
  readonly store: Store;
  readonly sender: Sender;
  readonly clock: Clock;
  readonly emit: Listener;
}
