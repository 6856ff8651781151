/** The types that the package exports, under either Hardhat. */
export type { CrosschainConfig, NetworkConfig } from "../../plugin/config/config";
export type { Assertions } from "../../plugin/testing/assertions/assertions";
export type { SimulatedBesu } from "../../plugin/testing/besu/besu-node";
export type { DevnetCcip } from "../../plugin/testing/ccip/lanes";
export type { ChaosPlan } from "../../plugin/testing/chaos/plan";
export type { Devnet } from "../../plugin/testing/devnet";
export type { DevnetChain } from "../../plugin/testing/devnet-chain";
export type { DevnetOptions } from "../../plugin/testing/devnet-options";
export type { Scenario, ScenarioContext } from "../../plugin/testing/e2e/scenario";
// It also brings the matchers' types.
export type { WithArgs } from "../../plugin/testing/assertions/matchers";
export type { Crosschain } from "./api";
