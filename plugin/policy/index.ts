/** `hardhat-crosschain/policy`: encoders for actions, and the audit's checks as a mocha suite. Needs no Hardhat. */
export * as actions from "../codecs/policy/actions";
export type { Action } from "../codecs/policy/actions";
export type { Limit } from "./audit/limits";
export { describePolicyModule, type PolicySuiteOptions, type WindowLimit } from "./suite";
