// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @notice A message between two routers. Its id is `keccak256(abi.encode(message))`, which both of them compute, so an
/// id stands for one content and one destination.
struct Message {
    uint64 sourceChainSelector;
    address sourceRouter;
    uint64 destChainSelector;
    /// No other can deliver it, so a router that replaces this one cannot pay its messages again.
    address destRouter;
    /// Counts from 1 over all that the source router sends, so that a relay can tell when a node leaves a log out.
    uint64 sequenceNumber;
    /// Counts from 1 over this sender's ordered messages to this router. Zero if order does not matter.
    uint64 nonce;
    address sender;
    address receiver;
    uint32 gasLimit;
    /// The token's address on the source chain. Zero if the message carries none.
    address token;
    uint256 amount;
    bytes data;
}
