import { describeBehaviours } from "./behaviours";

describeBehaviours("BTP");
