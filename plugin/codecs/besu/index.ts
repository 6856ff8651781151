export * as header from "./header";
export { checkSigners, quorum, signersOf } from "./seals";
