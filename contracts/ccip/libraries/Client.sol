// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title The types that CCIP applications send and receive
/// @dev Their ABI is that of Chainlink's, so an application may use either library.
library Client {
    struct EVMTokenAmount {
        address token;
        uint256 amount;
    }

    struct EVM2AnyMessage {
        /// `abi.encode(address)`
        bytes receiver;
        bytes data;
        EVMTokenAmount[] tokenAmounts;
        /// Zero for the native coin.
        address feeToken;
        /// Empty, or a tag and its fields: see {ExtraArgs}.
        bytes extraArgs;
    }

    struct Any2EVMMessage {
        bytes32 messageId;
        uint64 sourceChainSelector;
        /// `abi.encode(address)`
        bytes sender;
        bytes data;
        /// With the destination's token addresses.
        EVMTokenAmount[] destTokenAmounts;
    }
}
