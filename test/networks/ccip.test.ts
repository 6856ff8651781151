import { describeBehaviours } from "./behaviours";

describeBehaviours("CCIP");
