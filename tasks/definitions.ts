/** Every task. Each Hardhat command loads this, so the lists import no action. */
import { ANCHORING_TASKS } from "./anchoring/definitions";
import { BTP_TASKS } from "./btp/definitions";
import { CCIP_TASKS } from "./ccip/definitions";
import { CROSSCHAIN_TASKS } from "./crosschain/definitions";
import { POLICY_TASKS } from "./policy/definitions";

export const TASKS = [...BTP_TASKS, ...CCIP_TASKS, ...ANCHORING_TASKS, ...POLICY_TASKS, ...CROSSCHAIN_TASKS];
