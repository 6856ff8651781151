// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Client} from "../libraries/Client.sol";

/// @title What a CCIP application sends through
interface IRouterClient {
    error UnsupportedDestinationChain(uint64 destChainSelector);
    error InsufficientFeeTokenAmount();
    error InvalidMsgValue();

    /// @notice Takes the fee and the tokens from the caller, who must have approved them, and sends the message.
    /// @dev A native fee is the call's value, and any excess is kept. With a fee token, the value must be zero.
    function ccipSend(
        uint64 destChainSelector,
        Client.EVM2AnyMessage calldata message
    ) external payable returns (bytes32 messageId);

    function isChainSupported(uint64 destChainSelector) external view returns (bool);

    /// @notice The fee, in `message.feeToken`. Reverts for any message that {ccipSend} would refuse for its content.
    function getFee(uint64 destChainSelector, Client.EVM2AnyMessage calldata message) external view returns (uint256);
}
