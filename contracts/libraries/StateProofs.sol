// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {PatriciaTrie} from "./PatriciaTrie.sol";
import {RLPFields} from "./RLPFields.sol";
import {RLPnReader} from "./RLPnReader.sol";
import {RLPnWriter} from "./RLPnWriter.sol";

/// @title Accounts, storage and logs under the roots of a header
/// @notice Account and storage proofs are those of `eth_getProof`. Each function reverts unless its proof holds.
library StateProofs {
    using RLPFields for RLPnReader.Cursor;
    using RLPnReader for RLPnReader.Cursor;

    /// @dev All is zero for an account that does not exist.
    struct Account {
        bool exists;
        uint256 nonce;
        uint256 balance;
        bytes32 storageRoot;
        bytes32 codeHash;
    }

    struct Log {
        address emitter;
        bytes32[] topics;
        bytes data;
    }

    error NoSuchReceipt(uint256 txIndex);
    error NoSuchLog(uint256 logIndex, uint256 logCount);

    function account(
        bytes32 stateRoot,
        address owner,
        bytes[] memory proof
    ) internal pure returns (Account memory found) {
        bytes memory encoded = PatriciaTrie.get(stateRoot, abi.encode(keccak256(abi.encodePacked(owner))), proof);
        if (encoded.length == 0) return found;
        RLPnReader.Cursor memory cursor = RLPnReader.open(encoded);
        uint256 outer = cursor.enterList();
        found.exists = true;
        found.nonce = cursor.readQuantity();
        found.balance = cursor.readQuantity();
        found.storageRoot = cursor.readBytes32();
        found.codeHash = cursor.readBytes32();
        cursor.leaveList(outer);
        cursor.finish();
    }

    /// @return value Zero for a slot that is absent, as all are of an account that does not exist.
    function storageAt(Account memory owner, bytes32 slot, bytes[] memory proof) internal pure returns (bytes32 value) {
        bytes32 root = owner.exists ? owner.storageRoot : PatriciaTrie.EMPTY_ROOT;
        bytes memory encoded = PatriciaTrie.get(root, abi.encode(keccak256(abi.encode(slot))), proof);
        if (encoded.length == 0) return 0;
        RLPnReader.Cursor memory cursor = RLPnReader.open(encoded);
        value = bytes32(cursor.readQuantity());
        cursor.finish();
    }

    /// @param logIndex Among the transaction's own logs. One that has failed has none.
    function logAt(
        bytes32 receiptsRoot,
        uint256 txIndex,
        uint256 logIndex,
        bytes[] memory proof
    ) internal pure returns (Log memory log) {
        RLPnReader.Cursor memory cursor = _openLogs(receiptsRoot, txIndex, proof);
        uint256 count = cursor.countRest();
        if (logIndex < count) {
            cursor.skip(logIndex);
            _readLog(cursor, log);
        }
        _closeLogs(cursor);
        if (logIndex >= count) revert NoSuchLog(logIndex, count);
    }

    /// @notice The logs that one contract has emitted in a transaction.
    /// @dev Any sender can add thousands of others at 375 gas each, so those are stepped over unread.
    function logsOf(
        bytes32 receiptsRoot,
        uint256 txIndex,
        address emitter,
        bytes[] memory proof
    ) internal pure returns (Log[] memory found) {
        RLPnReader.Cursor memory cursor = _openLogs(receiptsRoot, txIndex, proof);
        uint256[] memory offsets = cursor.findListsOf(emitter);
        found = new Log[](offsets.length);
        for (uint256 i = 0; i < found.length; ++i) {
            cursor.offset = offsets[i];
            _readLog(cursor, found[i]);
        }
        _closeLogs(cursor);
    }

    /// @dev Gives a cursor inside the receipt's list of logs.
    function _openLogs(
        bytes32 receiptsRoot,
        uint256 txIndex,
        bytes[] memory proof
    ) private pure returns (RLPnReader.Cursor memory cursor) {
        bytes memory encoded = PatriciaTrie.get(receiptsRoot, _keyOf(txIndex), proof);
        if (encoded.length == 0) revert NoSuchReceipt(txIndex);
        cursor = RLPnReader.open(encoded);
        // The receipt of a typed transaction starts with the type (EIP-2718).
        if (encoded[0] < 0x80) cursor.skip(1);
        cursor.enterList();
        cursor.skip(3); // status, cumulativeGasUsed, logsBloom
        cursor.enterList();
    }

    /// @dev The index in RLP, which has no leading zeros. OpenZeppelin's encoder would need solc 0.8.26.
    function _keyOf(uint256 txIndex) private pure returns (bytes memory) {
        uint256 size = txIndex == 0 ? 0 : Math.log256(txIndex) + 1;
        return RLPnWriter.encodeBytes(Bytes.slice(abi.encode(txIndex), 32 - size));
    }

    function _closeLogs(RLPnReader.Cursor memory cursor) private pure {
        cursor.leaveList(cursor.data.length);
        cursor.finish();
    }

    function _readLog(RLPnReader.Cursor memory cursor, Log memory log) private pure {
        uint256 outer = cursor.enterList();
        log.emitter = cursor.readAddress();
        uint256 fields = cursor.enterList();
        log.topics = new bytes32[](cursor.countRest());
        for (uint256 i = 0; i < log.topics.length; ++i) log.topics[i] = cursor.readBytes32();
        cursor.leaveList(fields);
        log.data = cursor.readBytes();
        cursor.leaveList(outer);
    }
}
