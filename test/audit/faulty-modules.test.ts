import { FAULTS } from "./faults";
import { describeFaults } from "./faulty-deployments";

describeFaults(
  "The audit catches",
  FAULTS.filter(({ of }) => of !== "PolicyEngine.sol"),
);
