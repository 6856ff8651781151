// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";
import {IPolicyEngine} from "../policy/interfaces/IPolicyEngine.sol";
import {IPolicyModule, PolicyDecision} from "../policy/interfaces/IPolicyModule.sol";
import {IPolicyRecorder} from "../policy/interfaces/IPolicyRecorder.sol";

/// @dev A module that does as it is told.
contract ProbeModule is IPolicyModule, IPolicyRecorder {
    enum Act {
        Allow,
        Deny,
        Revert,
        BurnGas,
        ReturnRaw,
        ReturnFlood,
        Reenter,
        RevertRaw,
        DenyMatching
    }

    struct State {
        string name;
        uint256 records;
        bool isDisabled;
        /// By the selector of `isEnabled`, `evaluate`, `record`, `name` or `supportsInterface`.
        mapping(bytes4 selector => Act) acts;
        mapping(bytes4 selector => bytes) data;
    }

    /// @dev Out of the way, since an audit puts this code in the place of other modules, whose storage stays.
    bytes32 private constant STATE_SLOT = keccak256("hardhat-crosschain.ProbeModule");

    constructor(string memory name_) {
        _state().name = name_;
    }

    /// @param data The reason for `Deny`, the answer for `ReturnRaw` and `RevertRaw`, or for `DenyMatching` what the
    /// action's type and data begin with.
    function script(bytes4 selector, Act act, bytes calldata data) external {
        (_state().acts[selector], _state().data[selector]) = (act, data);
    }

    function setEnabled(bool enabled) external {
        _state().isDisabled = !enabled;
    }

    function record(bytes32 actionType, bytes calldata actionData) external {
        _misbehave(msg.sig);
        if (++_state().records == 1 && _state().acts[msg.sig] == Act.Reenter)
            IPolicyEngine(msg.sender).enforce(actionType, actionData);
    }

    function evaluate(bytes32 actionType, bytes memory actionData) external view returns (PolicyDecision memory) {
        _misbehave(msg.sig);
        Act act = _state().acts[msg.sig];
        if (act == Act.Deny) return PolicyDecision(false, string(_state().data[msg.sig]));
        if (act == Act.DenyMatching && _beginsWith(abi.encodePacked(actionType, actionData), _state().data[msg.sig]))
            return PolicyDecision(false, "It matches");
        return PolicyDecision(true, "");
    }

    function isEnabled() external view returns (bool) {
        _misbehave(msg.sig);
        return !_state().isDisabled;
    }

    function name() external view returns (string memory) {
        _misbehave(msg.sig);
        return bytes(_state().name).length == 0 ? "Probe" : _state().name;
    }

    function records() external view returns (uint256) {
        return _state().records;
    }

    /// @dev Another's engine may ask for an interface of its own.
    function supportsInterface(bytes4 id) external view returns (bool) {
        _misbehave(msg.sig);
        return id != 0xffffffff;
    }

    function _misbehave(bytes4 selector) internal view {
        Act act = _state().acts[selector];
        if (act == Act.Allow) return;
        require(act != Act.Revert, "as told");
        bytes memory data = _state().data[selector];
        assembly {
            switch act
            case 3 {
                invalid()
            }
            case 4 {
                return(add(data, 0x20), mload(data))
            }
            case 5 {
                mstore(0, not(0))
                return(0, 300000)
            }
            case 7 {
                revert(add(data, 0x20), mload(data))
            }
        }
    }

    function _state() internal pure returns (State storage state) {
        bytes32 slot = STATE_SLOT;
        assembly {
            state.slot := slot
        }
    }

    function _beginsWith(bytes memory text, bytes memory start) private pure returns (bool) {
        return keccak256(Bytes.slice(text, 0, start.length)) == keccak256(start);
    }
}

/// @dev The module with which an audit tries an engine, whatever that calls its modules' further functions.
contract StandInModule is ProbeModule {
    constructor(string memory name_) ProbeModule(name_) {}

    /// @dev A call with room for an action is taken for its record. Any other is a question, and the answer is yes
    /// unless selector zero has a script.
    // solhint-disable-next-line payable-fallback, no-complex-fallback
    fallback(bytes calldata request) external returns (bytes memory) {
        if (msg.sig == bytes4(keccak256("engine()")) || msg.sig == bytes4(keccak256("policyEngine()")))
            return abi.encode(msg.sender);
        if (request.length >= 4 + 3 * 32) {
            _misbehave(this.record.selector);
            ++_state().records;
        } else _misbehave(0);
        return abi.encode(true);
    }
}

/// @dev Makes calls for an audit: as a contract that the owner was led to call, or several in one block.
contract Forwarder {
    function forward(address target, bytes[] calldata calls) external {
        for (uint256 i = 0; i < calls.length; ++i) Address.functionCall(target, calls[i]);
    }

    function read(address target, bytes calldata data) external view {
        Address.functionStaticCall(target, data);
    }
}

/// @dev Stands in for a Safe as the owner of the reference deployment: a call is made once enough owners have asked.
contract ReferenceMultisig {
    address[] private _owners;
    uint256 private immutable THRESHOLD;
    mapping(bytes32 call => uint256 owners) private _votes;

    constructor(address[] memory owners, uint256 threshold) {
        (_owners, THRESHOLD) = (owners, threshold);
    }

    function approve(address target, bytes calldata data) external {
        bytes32 call = keccak256(abi.encode(target, data));
        uint256 count;
        for (uint256 i = 0; i < _owners.length; ++i) {
            if (_owners[i] == msg.sender) _votes[call] |= 1 << i;
            count += (_votes[call] >> i) & 1;
        }
        if (count < THRESHOLD) return;
        delete _votes[call];
        (bool success, ) = target.call(data);
        require(success, "the call has failed");
    }

    function getOwners() external view returns (address[] memory) {
        return _owners;
    }

    function getThreshold() external view returns (uint256) {
        return THRESHOLD;
    }
}
