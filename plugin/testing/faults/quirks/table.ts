import { frozenNode, laggingNode } from "./balancer";
import { depositReceipts } from "./deposits";
import { missingFinalized, stuckFinalized } from "./finality";
import { l1DataGas, lowBlockGasLimit, noCancun, unboundedEstimate } from "./gas";
import { duplicateLogs, logIndexPerTransaction, nullLogs, shuffledLogs, unfilteredLogs } from "./logs";
import { orphanedLogs, orphanedReceipts, removedLogs } from "./orphans";
import { feeCap, freeGas, minimumGasPrice, minimumTip } from "./prices";
import { rateLimit } from "./rate-limit";
import { lowPendingNonce, pendingReceipts, prunedStateEmpty, prunedStateNull } from "./state";

/** A request passes them in this order. The balancer is last, so that each of its nodes has all the others. */
export const QUIRKS = {
  ...{ rateLimit, nullLogs, shuffledLogs, duplicateLogs, unfilteredLogs, pendingReceipts, depositReceipts },
  ...{ removedLogs, orphanedLogs, orphanedReceipts, logIndexPerTransaction },
  ...{ prunedStateNull, prunedStateEmpty, lowPendingNonce, missingFinalized, stuckFinalized },
  ...{ feeCap, freeGas, minimumTip, noCancun, unboundedEstimate, lowBlockGasLimit, l1DataGas, minimumGasPrice },
  ...{ laggingNode, frozenNode },
};

export type QuirkName = keyof typeof QUIRKS;

export const QUIRK_NAMES = Object.keys(QUIRKS) as readonly QuirkName[];
