// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {IPolicyEngine} from "../policy/interfaces/IPolicyEngine.sol";
import {IPolicyModule, PolicyDecision} from "../policy/interfaces/IPolicyModule.sol";
import {IPolicyRecorder} from "../policy/interfaces/IPolicyRecorder.sol";

/// @dev The module with which an audit tries an engine. It does as it is told.
contract ProbeModule is IPolicyModule, IPolicyRecorder {
    enum Act {
        Allow,
        Deny,
        Revert,
        BurnGas,
        ReturnRaw,
        ReturnFlood,
        Reenter
    }

    string public name;
    uint256 public records;

    bool private _isDisabled;
    /// By the selector of `isEnabled`, `evaluate`, `record` or `name`.
    mapping(bytes4 selector => Act) private _acts;
    bytes private _data;

    constructor(string memory name_) {
        name = name_;
    }

    /// @param data The reason for `Deny`, or the answer for `ReturnRaw`.
    function script(bytes4 selector, Act act, bytes calldata data) external {
        (_acts[selector], _data) = (act, data);
    }

    function setEnabled(bool enabled) external {
        _isDisabled = !enabled;
    }

    function record(bytes32 actionType, bytes calldata actionData) external {
        _misbehave();
        if (++records == 1 && _acts[msg.sig] == Act.Reenter) IPolicyEngine(msg.sender).enforce(actionType, actionData);
    }

    function evaluate(bytes32, bytes memory) external view returns (PolicyDecision memory) {
        _misbehave();
        return _acts[msg.sig] == Act.Deny ? PolicyDecision(false, string(_data)) : PolicyDecision(true, "");
    }

    function isEnabled() external view returns (bool) {
        _misbehave();
        return !_isDisabled;
    }

    function supportsInterface(bytes4 id) external pure returns (bool) {
        return id == type(IPolicyRecorder).interfaceId || id == 0x01ffc9a7;
    }

    function _misbehave() private view {
        Act act = _acts[msg.sig];
        require(act != Act.Revert, "as told");
        bytes memory data = _data;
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
        }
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
