import type { Protocol } from "../tracing/protocol";
import { ABIS } from "./contracts";
import { destLabelOf } from "./items";
import { CcipJournal } from "./journal";
import { findMessage, traceLog } from "./tracing";

export const CCIP: Protocol = {
  name: "ccip",
  title: "CCIP",
  abis: ABIS,
  trace: traceLog,
  find: findMessage,
  isOwn: ({ dest }, item) => destLabelOf(item) === dest,
  journal: (lines) => new CcipJournal(lines),
};
