// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {BesuHeader} from "../libraries/BesuHeader.sol";
import {StateProofs} from "../libraries/StateProofs.sol";
import {TetherAnchors} from "./TetherAnchors.sol";

/// @title A light client of a Besu chain, and proofs against the blocks that it has anchored
/// @notice Each `prove` function reverts unless its block is anchored, its proof holds, and the tether is not frozen.
/// It is not upgradeable and holds no funds. {TetherAnchors} and {Epochs} list its invariants.
contract MainnetTether is TetherAnchors {
    constructor(
        address admin_,
        uint256 fromBlock,
        address[] memory validators,
        bool isPinned,
        uint32 trustingPeriod_
    ) TetherAnchors(admin_, fromBlock, validators, isPinned, trustingPeriod_) {}

    /// @param accountProof As `eth_getProof` gives it.
    function proveAccount(
        uint256 blockNumber,
        address account,
        bytes[] memory accountProof
    ) public view returns (StateProofs.Account memory) {
        (, bytes32 stateRoot) = trustedAnchor(blockNumber);
        return StateProofs.account(stateRoot, account, accountProof);
    }

    /// @return value Zero for a slot that is absent.
    function proveStorage(
        uint256 blockNumber,
        address account,
        bytes32 slot,
        bytes[] memory accountProof,
        bytes[] memory storageProof
    ) external view returns (bytes32 value) {
        return StateProofs.storageAt(proveAccount(blockNumber, account, accountProof), slot, storageProof);
    }

    /// @dev An anchor does not keep the receipts root, which would add 22,100 gas to each. So the header is shown again.
    /// @param header The anchored block's, as it is given to {anchorStateProof}.
    /// @param logIndex Among the transaction's own logs.
    /// @param receiptProof The nodes of the block's receipt trie on the way to `txIndex`.
    function proveLog(
        bytes memory header,
        uint256 txIndex,
        uint256 logIndex,
        bytes[] memory receiptProof
    ) external view returns (uint256 blockNumber, StateProofs.Log memory log) {
        BesuHeader.Header memory decoded = BesuHeader.decode(header);
        (bytes32 blockHash, ) = trustedAnchor(decoded.number);
        if (decoded.hash != blockHash) revert HeaderMismatch("blockHash");
        return (decoded.number, StateProofs.logAt(decoded.receiptsRoot, txIndex, logIndex, receiptProof));
    }
}
