/** ICON's own structures. Each `decode` reads RLPn and MsgPack, and keeps extension fields. */
import * as eventLogs from "./event-log";
import * as partSetIds from "./part-set-id";

export * as bloom from "./bloom";
export { sha3 } from "./crypto";
export type { EventLog } from "./event-log";
export * as header from "./header";
export * as proofMessage from "./proof-message";
export * as receipt from "./receipt";
export * as result from "./result";
export * as trie from "./trie";
export * as validators from "./validators";
export * as voteMessage from "./vote-message";
export * as votes from "./votes";

export const eventLog = { decode: eventLogs.decode, encode: eventLogs.encode };
export const partSetId = { decode: partSetIds.decode, encode: partSetIds.encode };
