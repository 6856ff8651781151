/** `hardhat-crosschain/policy`: encoders for actions, and the audit's checks as a mocha suite. Needs no Hardhat. */
export * as actions from "../codecs/policy/actions";
export type { Action } from "../codecs/policy/actions";
export type { Limit, PolicyAdapter, WindowLimit } from "./audit/adapter";
export { describePolicyModule, type PolicySuiteOptions } from "./suite";
