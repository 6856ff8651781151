/**
 * solc warns of every `tstore`, and says in the same breath that a reentrancy guard is a safe use. The contracts reach
 * OpenZeppelin's only through ReentrancyGuardTransient. Any other warning is printed, as is this one about another file.
 */
import { TASK_COMPILE_SOLIDITY_LOG_COMPILATION_ERRORS } from "hardhat/builtin-tasks/task-names";
import { subtask } from "hardhat/config";

interface Diagnostic {
  readonly errorCode?: string;
  readonly sourceLocation?: { readonly file: string };
}

const isAboutTheGuard = ({ errorCode, sourceLocation }: Diagnostic): boolean =>
  errorCode === "2394" && sourceLocation?.file === "@openzeppelin/contracts/utils/TransientSlot.sol";

subtask(TASK_COMPILE_SOLIDITY_LOG_COMPILATION_ERRORS).setAction(
  (args: { output: { errors?: Diagnostic[] } }, _, runSuper): Promise<unknown> =>
    runSuper({ ...args, output: { ...args.output, errors: args.output.errors?.filter((it) => !isAboutTheGuard(it)) } }),
);
