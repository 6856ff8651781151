// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {ERC165Checker} from "@openzeppelin/contracts/utils/introspection/ERC165Checker.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {EnumerableSet} from "@openzeppelin/contracts/utils/structs/EnumerableSet.sol";
import {IPolicyEngine} from "./interfaces/IPolicyEngine.sol";
import {IPolicyModule} from "./interfaces/IPolicyModule.sol";
import {IPolicyRecorder} from "./interfaces/IPolicyRecorder.sol";
import {ModuleCalls} from "./libraries/ModuleCalls.sol";

/// @title Asks its modules about an action, and has them record what is allowed
/// @notice The owner, who also owns the reference modules, should be a multi-signature account.
/// @dev Invariants:
/// 1. An action is allowed exactly if some module is enabled and each enabled one allows it. The order of the modules
///    decides only whose reason is given.
/// 2. A module that fails in any way denies, so too little gas can deny an action but never allow one.
/// 3. An action is recorded only if it is allowed, by every enabled recorder or by none, and for authorised callers.
/// 4. No other action is judged between an action's verdict and its last record.
/// 5. Removing a module does not call it, and there is always an owner to do so.
contract PolicyEngine is IPolicyEngine, Ownable2Step, ReentrancyGuardTransient {
    using EnumerableSet for EnumerableSet.AddressSet;

    struct Entry {
        address module;
        bool isRecorder;
    }

    struct Verdict {
        bool allowed;
        bool hasFailed;
        address module;
        string reason;
        /// The enabled modules that were asked, in order.
        address[] consulted;
        /// A bit for each of them that records.
        uint256 recorders;
    }

    uint256 private constant MAX_MODULES = 16;
    /// @dev ERC-165 takes three calls of 30,000 gas. One that got less would leave a recorder without its records.
    uint256 private constant PROBE_GAS = 100_000;

    Entry[] private _entries;
    mapping(address module => string) private _names;
    EnumerableSet.AddressSet private _callers;

    event PolicyModuleRegistered(address indexed module, string name, bool isRecorder);
    event PolicyModuleUnregistered(address indexed module);
    event CallerAuthorized(address indexed caller, bool isAuthorized);
    /// @param gasUsed By asking the modules, and by their records.
    event ActionAllowed(
        address indexed caller,
        bytes32 indexed actionType,
        bytes actionData,
        address[] consulted,
        uint256 gasUsed
    );
    /// @notice Only of {tryEnforce}. Any other denial reverts, and leaves no event.
    event ActionDenied(
        address indexed caller,
        bytes32 indexed actionType,
        address indexed module,
        bool hasFailed,
        string reason
    );

    error CallerNotAuthorized(address caller);
    error AlreadyRegistered(address module);
    error NotRegistered(address module);
    error NotAModule(address account);
    error TooManyModules(uint256 max);
    error NotEnoughGasToRegister();
    error OwnerRequired();

    constructor(address owner_) Ownable(owner_) {}

    /// @inheritdoc IPolicyEngine
    function enforce(bytes32 actionType, bytes calldata actionData) external {
        Verdict memory verdict = _enforce(actionType, actionData);
        if (!verdict.allowed) _refuse(actionType, verdict.module, verdict.hasFailed, verdict.reason);
    }

    /// @inheritdoc IPolicyEngine
    /// @dev It still reverts if a module fails to record, since the records of the others must be undone.
    function tryEnforce(
        bytes32 actionType,
        bytes calldata actionData
    ) external returns (bool allowed, string memory reason, address module) {
        Verdict memory verdict = _enforce(actionType, actionData);
        if (!verdict.allowed)
            emit ActionDenied(msg.sender, actionType, verdict.module, verdict.hasFailed, verdict.reason);
        return (verdict.allowed, verdict.reason, verdict.module);
    }

    /// @notice Adds a module after the others.
    function registerPolicyModule(address module) external onlyOwner {
        if (bytes(_names[module]).length != 0) revert AlreadyRegistered(module);
        if (_entries.length == MAX_MODULES) revert TooManyModules(MAX_MODULES);
        string memory name = ModuleCalls.nameOf(module);
        if (bytes(name).length == 0) revert NotAModule(module);
        if (gasleft() < PROBE_GAS) revert NotEnoughGasToRegister();
        bool isRecorder = ERC165Checker.supportsInterface(module, type(IPolicyRecorder).interfaceId);

        _entries.push(Entry(module, isRecorder));
        _names[module] = name;
        emit PolicyModuleRegistered(module, name, isRecorder);
    }

    /// @notice The others keep their order.
    function unregisterPolicyModule(address module) external onlyOwner {
        if (bytes(_names[module]).length == 0) revert NotRegistered(module);
        uint256 i = 0;
        while (_entries[i].module != module) ++i;
        for (; i + 1 < _entries.length; ++i) _entries[i] = _entries[i + 1];
        _entries.pop();
        delete _names[module];
        emit PolicyModuleUnregistered(module);
    }

    /// @notice An authorised caller is believed about its actions, and can use up the limits.
    function setAuthorizedCaller(address caller, bool isAuthorized) external onlyOwner {
        if (isAuthorized) _callers.add(caller);
        else _callers.remove(caller);
        emit CallerAuthorized(caller, isAuthorized);
    }

    /// @inheritdoc IPolicyEngine
    function evaluateAll(
        bytes32 actionType,
        bytes calldata actionData
    ) external view returns (bool allowed, string memory reason, address module) {
        Verdict memory verdict = _evaluate(actionType, actionData);
        return (verdict.allowed, verdict.reason, verdict.module);
    }

    /// @notice One module's verdict, as the engine reads it.
    function evaluateModule(
        address module,
        bytes32 actionType,
        bytes calldata actionData
    ) external view returns (ModuleCalls.Answer answer, string memory reason) {
        (answer, reason) = ModuleCalls.ask(module, abi.encodeCall(IPolicyModule.evaluate, (actionType, actionData)));
        if (answer != ModuleCalls.Answer.Allowed && answer != ModuleCalls.Answer.Disabled)
            reason = _reasonOf(module, answer, reason);
    }

    /// @notice In the order in which they are asked.
    function getPolicyModules() external view returns (Entry[] memory) {
        return _entries;
    }

    /// @notice As it was registered. Empty for a module that is not.
    function moduleName(address module) external view returns (string memory) {
        return _names[module];
    }

    function isAuthorizedCaller(address caller) external view returns (bool) {
        return _callers.contains(caller);
    }

    function getAuthorizedCallers() external view returns (address[] memory) {
        return _callers.values();
    }

    function owner() public view override(IPolicyEngine, Ownable) returns (address) {
        return super.owner();
    }

    /// @dev Without an owner, a module that broke would deny everything for ever.
    function renounceOwnership() public pure override {
        revert OwnerRequired();
    }

    function _enforce(
        bytes32 actionType,
        bytes calldata actionData
    ) private nonReentrant returns (Verdict memory verdict) {
        if (!_callers.contains(msg.sender)) revert CallerNotAuthorized(msg.sender);
        uint256 gasBefore = gasleft();
        verdict = _evaluate(actionType, actionData);
        if (!verdict.allowed) return verdict;

        bytes memory request = abi.encodeCall(IPolicyRecorder.record, (actionType, actionData));
        (address[] memory consulted, uint256 recorders) = (verdict.consulted, verdict.recorders);
        for (uint256 i = 0; i < consulted.length; ++i) {
            if ((recorders >> i) & 1 == 0) continue;
            address module = consulted[i];
            if (!ModuleCalls.tell(module, request)) {
                _refuse(
                    actionType,
                    module,
                    true,
                    string.concat(_names[module], " has failed: it could not record the action")
                );
            }
        }
        emit ActionAllowed(msg.sender, actionType, actionData, consulted, gasBefore - gasleft());
    }

    function _evaluate(bytes32 actionType, bytes calldata actionData) private view returns (Verdict memory verdict) {
        bytes memory request = abi.encodeCall(IPolicyModule.evaluate, (actionType, actionData));
        address[] memory consulted = new address[](_entries.length);
        uint256 count = 0;
        for (uint256 i = 0; i < consulted.length; ++i) {
            Entry storage entry = _entries[i];
            (address module, bool isRecorder) = (entry.module, entry.isRecorder);
            (ModuleCalls.Answer answer, string memory reason) = ModuleCalls.ask(module, request);
            if (answer == ModuleCalls.Answer.Disabled) continue;
            if (answer != ModuleCalls.Answer.Allowed) {
                verdict.hasFailed = answer != ModuleCalls.Answer.Denied;
                (verdict.module, verdict.reason) = (module, _reasonOf(module, answer, reason));
                return verdict;
            }
            if (isRecorder) verdict.recorders |= 1 << count;
            consulted[count++] = module;
        }
        // Shortens the array.
        assembly ("memory-safe") {
            mstore(consulted, count)
        }
        (verdict.allowed, verdict.consulted) = (count != 0, consulted);
        if (count == 0) verdict.reason = "No policy module is enabled";
    }

    function _reasonOf(
        address module,
        ModuleCalls.Answer answer,
        string memory given
    ) private view returns (string memory) {
        if (bytes(given).length != 0) return given;
        string memory name = _names[module];
        if (answer == ModuleCalls.Answer.Denied) return string.concat(name, " denies, and gives no reason");
        if (answer == ModuleCalls.Answer.Reverted)
            return string.concat(name, " has failed: it reverted or ran out of gas");
        if (module.code.length == 0) return string.concat(name, " has failed: it has no code");
        return string.concat(name, " has failed: its answer is malformed");
    }

    function _refuse(bytes32 actionType, address module, bool hasFailed, string memory reason) private view {
        revert PolicyDenied(address(this), actionType, module, hasFailed, reason);
    }
}
