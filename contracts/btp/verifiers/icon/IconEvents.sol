// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";
import {RLPnReader} from "../../../libraries/RLPnReader.sol";
import {RLPnWriter} from "../../../libraries/RLPnWriter.sol";
import {BMCCodec} from "../../libraries/BMCCodec.sol";

/// @title Finds BTP messages in ICON's receipts and event logs
library IconEvents {
    using RLPnReader for RLPnReader.Cursor;

    /// @dev The most that an item's prefix takes.
    uint256 private constant PREFIX_BYTES = 9;

    /// @notice Only the head of a message was given, although a BMC would take the whole of it.
    error MessageAbridged(uint256 seq);

    /// @notice The root of a receipt's events, which is its ninth field. Zero if it has none.
    function eventsRootOf(RLPnReader.Cursor memory receipt) internal pure returns (bytes32 root) {
        uint256 outer = receipt.enterList();
        for (uint256 i = 0; i < 8; ++i) receipt.next();
        if (receipt.hasNext()) root = receipt.readHash();
        receipt.leaveList(outer);
        receipt.finish();
    }

    /// @notice Reads `[address, ["Message(str,int,bytes)", next, seq], [message]]`.
    /// @param emitterHash keccak256 of the sending BMC's 21-byte address.
    /// @param nextHash keccak256 of the receiving BMC's BTP address.
    /// @return seq Zero for any other event.
    function messageOf(
        RLPnReader.Cursor memory log,
        bytes32 emitterHash,
        bytes32 nextHash
    ) internal pure returns (uint256 seq, bytes memory message) {
        log.enterList();
        if (!_nextHashesTo(log, emitterHash)) return (0, "");
        uint256 fields = log.enterList();
        if (!_nextHashesTo(log, keccak256("Message(str,int,bytes)")) || !_nextHashesTo(log, nextHash)) return (0, "");
        seq = log.readUint();
        log.leaveList(fields);
        // An abridged log must hold the prefixes of the data, of the message and of its list. A BMC's always does.
        if (log.end > log.data.length) require(log.offset + 3 * PREFIX_BYTES <= log.data.length, MessageAbridged(seq));
        log.enterList();

        if (log.end > log.data.length) message = _standIn(log.readWrapped(), seq);
        else if (!log.skipNull()) message = log.readBytes();
        if (log.fault != RLPnReader.Fault.None) revert RLPnReader.MalformedRLPn(log.fault);
    }

    /// @dev Reads a byte string. One that runs past the head of an abridged log is too long to be what is looked for.
    function _nextHashesTo(RLPnReader.Cursor memory log, bytes32 expected) private pure returns (bool) {
        RLPnReader.Cursor memory text = log.readWrapped();
        return text.end <= log.data.length && keccak256(Bytes.slice(log.data, text.offset, text.end)) == expected;
    }

    /// @dev ICON allows events that no transaction here could carry. A BMC refuses such a message for its size alone,
    /// so it gets the same header with a blank payload that is just too large, and answers with the same error.
    function _standIn(RLPnReader.Cursor memory message, uint256 seq) private pure returns (bytes memory) {
        require(message.end - message.offset > BMCCodec.MAX_MESSAGE_BYTES, MessageAbridged(seq));
        message.enterList();
        uint256 start = message.offset;
        for (uint256 i = 0; i < 4; ++i) {
            message.next();
            // A header this long is malformed to a BMC, and so is the empty message.
            if (message.fault != RLPnReader.Fault.None || message.offset + PREFIX_BYTES > message.data.length)
                return "";
        }
        bytes memory blank = RLPnWriter.encodeBytes(new bytes(BMCCodec.MAX_PAYLOAD_BYTES + 1));
        return RLPnWriter.encodeList(bytes.concat(Bytes.slice(message.data, start, message.offset), blank));
    }
}
