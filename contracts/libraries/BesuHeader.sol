// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";
import {RLPFields} from "./RLPFields.sol";
import {RLPnReader} from "./RLPnReader.sol";
import {RLPnWriter} from "./RLPnWriter.sol";

/// @title Reads a sealed header of a QBFT or IBFT 2.0 chain
/// @notice It says what a header claims, and checks none of it.
/// @dev `extraData` is `[vanity, validators, vote, round, seals]`. The seal digest and the block hash are each the hash
/// of the header with another `extraData`:
///
/// |          | Seal digest                             | Block hash                          |
/// | -------- | --------------------------------------- | ----------------------------------- |
/// | QBFT     | `[vanity, validators, vote, round, []]` | `[vanity, validators, vote, 0, []]` |
/// | IBFT 2.0 | `[vanity, validators, vote, round]`     | `[vanity, validators, vote]`        |
///
/// Block 0 is hashed as it is. The fields after `extraData` are hashed unread, so any fork's header will do.
library BesuHeader {
    using RLPFields for RLPnReader.Cursor;
    using RLPnReader for RLPnReader.Cursor;

    struct Header {
        uint256 number;
        uint256 timestamp;
        bytes32 hash;
        bytes32 parentHash;
        bytes32 stateRoot;
        bytes32 receiptsRoot;
        bytes32 sealDigest;
        /// Empty on a chain that keeps its validators in a contract.
        address[] validators;
        /// Each is `r | s | v`.
        bytes[] seals;
    }

    /// @dev The encoded items of a header, around those of `extraData` that vary.
    struct Parts {
        bytes beforeExtra;
        bytes beforeRound;
        bytes round;
        bytes afterExtra;
    }

    /// @dev IBFT 2.0 always gives the round four bytes and a prefix. QBFT would need 2^24 rounds for as many.
    uint256 private constant IBFT_ROUND_BYTES = 5;

    function decode(bytes memory encoded) internal pure returns (Header memory header) {
        RLPnReader.Cursor memory cursor = RLPnReader.open(encoded);
        Parts memory parts;
        uint256 outer = cursor.enterList();
        uint256 start = cursor.offset;
        header.parentHash = cursor.readBytes32();
        cursor.skip(2); // sha3Uncles, miner
        header.stateRoot = cursor.readBytes32();
        cursor.skip(1); // transactionsRoot
        header.receiptsRoot = cursor.readBytes32();
        cursor.skip(2); // logsBloom, difficulty
        header.number = cursor.readQuantity();
        cursor.skip(2); // gasLimit, gasUsed
        header.timestamp = cursor.readQuantity();
        parts.beforeExtra = Bytes.slice(encoded, start, cursor.offset);

        RLPnReader.Cursor memory extra = cursor.readWrapped();
        parts.afterExtra = Bytes.slice(encoded, cursor.offset, cursor.end);
        cursor.skip(2); // mixHash and nonce, which every fork has
        cursor.leaveList(outer);
        cursor.finish();

        _readExtraData(extra, header, parts);
        if (parts.round.length == IBFT_ROUND_BYTES) {
            header.sealDigest = _hashWith(parts, parts.round);
            header.hash = _hashWith(parts, "");
        } else {
            header.sealDigest = _hashWith(parts, bytes.concat(parts.round, hex"c0"));
            header.hash = Bytes.equal(parts.round, hex"80") ? header.sealDigest : _hashWith(parts, hex"80c0");
        }
        if (header.number == 0) header.hash = keccak256(encoded);
    }

    function _readExtraData(RLPnReader.Cursor memory extra, Header memory header, Parts memory parts) private pure {
        uint256 outer = extra.enterList();
        uint256 start = extra.offset;
        extra.skip(1); // vanity

        uint256 fields = extra.enterList();
        header.validators = new address[](extra.countRest());
        for (uint256 i = 0; i < header.validators.length; ++i) header.validators[i] = extra.readAddress();
        extra.leaveList(fields);

        extra.skip(1); // vote
        parts.beforeRound = Bytes.slice(extra.data, start, extra.offset);
        parts.round = extra.readRaw();

        extra.enterList();
        header.seals = new bytes[](extra.countRest());
        for (uint256 i = 0; i < header.seals.length; ++i) header.seals[i] = extra.readBytes();
        extra.leaveList(fields);

        // A further item would be covered by no seal.
        if (extra.hasNext()) extra.fail(RLPnReader.Fault.TrailingBytes);
        extra.leaveList(outer);
        extra.finish();
    }

    /// @param tail The encoded items of `extraData` after the vote.
    function _hashWith(Parts memory parts, bytes memory tail) private pure returns (bytes32) {
        bytes memory extra = RLPnWriter.encodeBytes(RLPnWriter.encodeList(bytes.concat(parts.beforeRound, tail)));
        return keccak256(RLPnWriter.encodeList(bytes.concat(parts.beforeExtra, extra, parts.afterExtra)));
    }
}
