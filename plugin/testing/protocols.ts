import { ANCHORING } from "../anchoring/protocol";
import { BTP } from "../btp/protocol";
import { CCIP } from "../ccip/protocol";
import type { Protocol } from "../tracing/protocol";

/** Those that a devnet deploys. */
export const DEVNET_PROTOCOLS: readonly Protocol[] = [BTP, CCIP, ANCHORING];
