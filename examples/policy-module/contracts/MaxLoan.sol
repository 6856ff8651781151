// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IPolicyEngine} from "hardhat-crosschain/contracts/policy/interfaces/IPolicyEngine.sol";
import {PolicyDecision} from "hardhat-crosschain/contracts/policy/interfaces/IPolicyModule.sol";
import {PolicyActions} from "hardhat-crosschain/contracts/policy/libraries/PolicyActions.sol";
import {PolicyModule} from "hardhat-crosschain/contracts/policy/modules/PolicyModule.sol";

contract MaxLoan is PolicyModule {
    uint256 public max = 100;

    constructor(IPolicyEngine engine) PolicyModule(engine) {}

    function setMax(uint256 value) external onlyOwner {
        max = value;
    }

    function evaluate(bytes32 actionType, bytes memory actionData) external view returns (PolicyDecision memory) {
        if (actionType != PolicyActions.FLASH_LOAN) return _allow();
        (, uint256 amount, ) = abi.decode(actionData, (address, uint256, address));
        return amount <= max ? _allow() : _deny("The loan is too large");
    }

    function name() external pure returns (string memory) {
        return "MaxLoan";
    }
}
