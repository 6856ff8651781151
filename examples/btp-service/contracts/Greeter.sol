// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {console} from "hardhat/console.sol";
import {BTPService} from "hardhat-crosschain/contracts/btp/services/BTPService.sol";

contract Greeter is BTPService {
    string public greeting;

    event Refused(string reason);

    constructor(address bmc) BTPService(bmc, "greeter") {}

    function greet(string calldata network, string calldata text) external {
        _send(network, bytes(text));
    }

    function _onMessage(string calldata, uint256, bytes calldata payload) internal override {
        require(payload.length > 0, "say something");
        greeting = string(payload);
        console.log("greeted on chain", block.chainid);
    }

    function _onError(string calldata, uint256, uint256, string calldata reason) internal override {
        emit Refused(reason);
    }
}
