import { describeBehaviours } from "./behaviours";

describeBehaviours("anchoring");
