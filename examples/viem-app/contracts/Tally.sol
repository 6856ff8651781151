// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IAny2EVMMessageReceiver} from "hardhat-crosschain/contracts/ccip/interfaces/IAny2EVMMessageReceiver.sol";
import {IRouterClient} from "hardhat-crosschain/contracts/ccip/interfaces/IRouterClient.sol";
import {Client} from "hardhat-crosschain/contracts/ccip/libraries/Client.sol";

/// Adds up the numbers that it is sent from other chains. For a test only: it takes them from anyone.
contract Tally is IAny2EVMMessageReceiver {
    IRouterClient private immutable ROUTER;
    uint256 public total;

    event Added(address indexed sender, uint256 number);

    error InvalidRouter(address caller);
    error TooLarge(uint256 number);

    constructor(IRouterClient router) {
        ROUTER = router;
    }

    /// The value is the fee.
    function add(uint64 selector, address tally, uint256 number) external payable {
        Client.EVM2AnyMessage memory message;
        message.receiver = abi.encode(tally);
        message.data = abi.encode(number);
        ROUTER.ccipSend{value: msg.value}(selector, message);
    }

    function ccipReceive(Client.Any2EVMMessage calldata message) external {
        if (msg.sender != address(ROUTER)) revert InvalidRouter(msg.sender);
        uint256 number = abi.decode(message.data, (uint256));
        if (number > 100) revert TooLarge(number);
        total += number;
        emit Added(abi.decode(message.sender, (address)), number);
    }

    function supportsInterface(bytes4 id) external pure returns (bool) {
        return id == type(IAny2EVMMessageReceiver).interfaceId || id == this.supportsInterface.selector;
    }
}
