/** `hardhat-crosschain/codecs`: pure functions on bytes. Needs no Hardhat. */
export * as besu from "./besu";
export * as bmcMessage from "./bmc-message";
export * as btpAddress from "./btp-address";
export { CodecError } from "./codec-error";
export * as errorPayload from "./error-payload";
export * as fragments from "./fragments";
export * as internalPayload from "./internal-payload";
export * as relayMessage from "./relay-message";
export * as rlpn from "./rlpn";
export * as icon from "./icon";
