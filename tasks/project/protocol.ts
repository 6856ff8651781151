import type { VisitedLane } from "../../plugin/relay/store/registry";
import type { StoredItem } from "../../plugin/relay/store/store";
import type { ServedChain } from "../../plugin/testing/served-devnet";
import type { TracedChain } from "../../plugin/tracing/hop";
import type { Protocol } from "../../plugin/tracing/protocol";
import type { TaskContext } from "../cli/task";
import type { Project } from "./project";

/** By network name, a function that connects. */
export type ChainOpeners = ReadonlyMap<string, () => Promise<TracedChain>>;

/** A protocol, with those of its parts that need the user's project. */
export interface ProjectProtocol extends Protocol {
  /** The chains on which the project has recorded its contracts. */
  recorded?(project: Project): ChainOpeners;
  /** The same among those of a running `crosschain:node`. */
  served?(project: Project, node: readonly ServedChain[]): ChainOpeners;
  /** Runs `action` on the chains of the lane that `--profile` names. */
  profiled?(context: TaskContext, action: (chains: readonly TracedChain[]) => Promise<void>): Promise<void>;
  /** Executes a message again that its destination has taken, and says what came of it. Throws unless it succeeds. */
  retry?(context: TaskContext, lane: VisitedLane, item: StoredItem, gasLimit: number): Promise<string>;
}
