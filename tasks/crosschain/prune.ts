import { CrosschainError } from "../../plugin/errors";
import { plural } from "../../plugin/words";
import type { TaskContext } from "../cli/task";
import { titleOf, withLanes } from "./stored-lanes";

const DEFAULT_SECONDS = 30 * 86_400;
/** Longer than Ethereum takes to finalize a block. A pruned message that a reorg undoes may not be delivered again. */
const MIN_SECONDS = 3600;

export function run(context: TaskContext): Promise<void> {
  const { args, terminal } = context;
  const seconds = args.seconds("olderThan") ?? DEFAULT_SECONDS;
  if (seconds < MIN_SECONDS)
    throw new CrosschainError(
      "--older-than must be at least 1h, since a reorg could still undo a more recent delivery.",
    );
  const before = Date.now() - 1000 * seconds;
  return withLanes(context, async (lanes) => {
    const rows = [];
    for (const lane of lanes) {
      terminal.progress(`Pruning ${titleOf(lane)}`);
      const pruned = await lane.store.prune(lane, before);
      const { settled, unsettled } = await lane.store.count(lane.id);
      rows.push({ name: lane.name, labels: lane.labels, pruned, kept: settled + unsettled });
    }
    terminal.result(
      { pruned: rows.reduce((sum, { pruned }) => sum + pruned, 0), lanes: rows },
      rows.map((row) => `${titleOf(row)}: ${plural(row.pruned, "message")} pruned, ${row.kept} kept.`).join("\n"),
    );
  });
}
