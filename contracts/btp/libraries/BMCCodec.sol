// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {RLPnReader} from "../../libraries/RLPnReader.sol";
import {RLPnWriter} from "../../libraries/RLPnWriter.sol";

/// @notice What one BMC says to another: `[src, dst, svc, sn, payload]`.
struct BMCMessage {
    /// BTP address of the first BMC.
    string src;
    /// BTP address of the last BMC.
    string dst;
    string svc;
    /// The service's own number for the message. Zero between BMCs; negative in an error about message `-sn`.
    int256 sn;
    bytes payload;
}

/// @notice The payload of a message to the service `bmc`: `[type, <body>]`.
struct InternalMessage {
    InternalType kind;
    /// The link of Link and Unlink; the fee aggregator of FeeGathering.
    string subject;
    /// The links of Init; the services of FeeGathering.
    string[] names;
}

enum InternalType {
    /// `Sack`, and any type that this version does not know.
    Other,
    Init,
    Link,
    Unlink,
    FeeGathering
}

/// @title The BTP 1.x wire format of BMC messages
/// @dev Decoders never revert. Their value means nothing unless `ok` is true.
library BMCCodec {
    using RLPnReader for RLPnReader.Cursor;
    using RLPnWriter for bytes;
    using RLPnWriter for string;

    uint256 internal constant MAX_PAYLOAD_BYTES = 128 * 1024;
    /// @dev Of a whole encoded message, which may have surplus fields.
    uint256 internal constant MAX_MESSAGE_BYTES = MAX_PAYLOAD_BYTES + 1024;

    /// @dev The longest list in an internal message. It bounds the gas that one can take.
    uint256 internal constant MAX_NAMES = 32;

    function encode(BMCMessage memory message) internal pure returns (bytes memory) {
        return
            bytes
                .concat(
                    message.src.encodeString(),
                    message.dst.encodeString(),
                    message.svc.encodeString(),
                    RLPnWriter.encodeInt(message.sn),
                    message.payload.encodeBytes()
                )
                .encodeList();
    }

    function tryDecode(bytes memory data) internal pure returns (bool ok, BMCMessage memory message) {
        RLPnReader.Cursor memory cursor = RLPnReader.open(data);
        uint256 outer = cursor.enterList();
        message.src = cursor.readString();
        message.dst = cursor.readString();
        message.svc = cursor.readString();
        message.sn = cursor.readInt();
        if (!cursor.skipNull()) message.payload = cursor.readBytes();
        cursor.leaveList(outer);
        ok = cursor.tryFinish();
    }

    /// @notice The payload of an error message: `[code, text]`.
    function encodeError(uint256 code, string memory text) internal pure returns (bytes memory) {
        return _pair(RLPnWriter.encodeUint(code), text.encodeString());
    }

    function tryDecodeError(bytes memory data) internal pure returns (bool ok, uint256 code, string memory text) {
        RLPnReader.Cursor memory cursor = RLPnReader.open(data);
        uint256 outer = cursor.enterList();
        code = cursor.readUint();
        if (!cursor.skipNull()) text = cursor.readString();
        cursor.leaveList(outer);
        ok = cursor.tryFinish();
    }

    function encodeInit(string[] memory links) internal pure returns (bytes memory) {
        bytes memory items = "";
        for (uint256 i = 0; i < links.length; ++i) items = bytes.concat(items, links[i].encodeString());
        return _internal("Init", items.encodeList());
    }

    /// @param kind "Link" or "Unlink".
    function encodeLinkChange(string memory kind, string memory link) internal pure returns (bytes memory) {
        return _internal(kind, link.encodeString());
    }

    function tryDecodeInternal(bytes memory data) internal pure returns (bool ok, InternalMessage memory message) {
        RLPnReader.Cursor memory cursor = RLPnReader.open(data);
        uint256 outer = cursor.enterList();
        InternalType kind = _typeOf(keccak256(cursor.readBytes()));
        RLPnReader.Cursor memory body = cursor.readWrapped();
        cursor.leaveList(outer);
        ok = cursor.tryFinish();
        if (kind == InternalType.Other) return (ok, message);

        message.kind = kind;
        outer = body.enterList();
        if (kind != InternalType.Init) message.subject = body.readString();
        if (kind == InternalType.Init || kind == InternalType.FeeGathering) message.names = _readNames(body);
        body.leaveList(outer);
        ok = ok && body.tryFinish();
    }

    function _typeOf(bytes32 name) private pure returns (InternalType) {
        if (name == keccak256("Init")) return InternalType.Init;
        if (name == keccak256("Link")) return InternalType.Link;
        if (name == keccak256("Unlink")) return InternalType.Unlink;
        if (name == keccak256("FeeGathering")) return InternalType.FeeGathering;
        return InternalType.Other;
    }

    function _readNames(RLPnReader.Cursor memory cursor) private pure returns (string[] memory names) {
        if (cursor.skipNull()) return names;
        names = new string[](MAX_NAMES);
        uint256 count = 0;
        uint256 outer = cursor.enterList();
        for (; cursor.hasNext(); ++count) {
            if (count == MAX_NAMES) {
                cursor.fail(RLPnReader.Fault.OutOfRange);
                break;
            }
            names[count] = cursor.readString();
        }
        cursor.leaveList(outer);
        // Shortens the array.
        assembly ("memory-safe") {
            mstore(names, count)
        }
    }

    function _internal(string memory kind, bytes memory bodyItem) private pure returns (bytes memory) {
        return _pair(kind.encodeString(), bodyItem.encodeList().encodeBytes());
    }

    function _pair(bytes memory first, bytes memory second) private pure returns (bytes memory) {
        return bytes.concat(first, second).encodeList();
    }
}
