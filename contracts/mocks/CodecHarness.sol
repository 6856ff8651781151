// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {BMCCodec, BMCMessage, InternalMessage} from "../btp/libraries/BMCCodec.sol";
import {BTPAddress} from "../btp/libraries/BTPAddress.sol";
import {Fragments} from "../btp/libraries/Fragments.sol";
import {RLPnReader} from "../libraries/RLPnReader.sol";
import {RLPnWriter} from "../libraries/RLPnWriter.sol";

/// @dev Exposes the libraries, so that tests can hold them against the TypeScript codecs.
contract CodecHarness {
    using RLPnReader for RLPnReader.Cursor;
    using Fragments for Fragments.Buffer;

    Fragments.Buffer private _buffer;

    function join(bytes[] calldata texts, int256[] calldata indexes) external returns (bytes memory message) {
        for (uint256 i = 0; i < texts.length; ++i) {
            if (indexes[i] == 0) message = _buffer.join(texts[i]);
            else _buffer.add(texts[i], indexes[i]);
        }
    }

    function encodeInt(int256 value) external pure returns (bytes memory) {
        return RLPnWriter.encodeInt(value);
    }

    function encodeUint(uint256 value) external pure returns (bytes memory) {
        return RLPnWriter.encodeUint(value);
    }

    function decodeInt(bytes memory data) external pure returns (int256 value) {
        RLPnReader.Cursor memory cursor = RLPnReader.open(data);
        value = cursor.readInt();
        cursor.finish();
    }

    function decodeUint(bytes memory data) external pure returns (uint256 value) {
        RLPnReader.Cursor memory cursor = RLPnReader.open(data);
        value = cursor.readUint();
        cursor.finish();
    }

    /// @dev Reads any item and writes it again. Like `rlpn.decode`, it goes at most 32 lists deep.
    function rewrite(bytes memory data) external pure returns (bytes memory encoded) {
        RLPnReader.Cursor memory cursor = RLPnReader.open(data);
        encoded = _rewrite(cursor, 32);
        cursor.finish();
    }

    function networkOf(bytes memory btpAddress) external pure returns (string memory) {
        return BTPAddress.tryNetworkOf(string(btpAddress));
    }

    function encodeMessage(BMCMessage memory message) external pure returns (bytes memory) {
        return BMCCodec.encode(message);
    }

    function decodeMessage(bytes memory data) external pure returns (bool ok, BMCMessage memory message) {
        return BMCCodec.tryDecode(data);
    }

    function encodeError(uint256 code, string memory text) external pure returns (bytes memory) {
        return BMCCodec.encodeError(code, text);
    }

    function decodeError(bytes memory data) external pure returns (bool ok, uint256 code, string memory text) {
        return BMCCodec.tryDecodeError(data);
    }

    function encodeInit(string[] memory links) external pure returns (bytes memory) {
        return BMCCodec.encodeInit(links);
    }

    function decodeInternal(bytes memory data) external pure returns (bool ok, InternalMessage memory message) {
        return BMCCodec.tryDecodeInternal(data);
    }

    function _rewrite(RLPnReader.Cursor memory cursor, uint256 depth) private pure returns (bytes memory items) {
        uint256 offset = cursor.offset;
        (RLPnReader.Kind kind, , ) = cursor.next();
        if (kind == RLPnReader.Kind.Null) return RLPnWriter.NULL;
        cursor.offset = offset;
        if (kind == RLPnReader.Kind.Bytes) return RLPnWriter.encodeBytes(cursor.readBytes());

        if (depth == 0) cursor.fail(RLPnReader.Fault.OutOfRange);
        uint256 outer = cursor.enterList();
        while (cursor.hasNext()) items = bytes.concat(items, _rewrite(cursor, depth - 1));
        cursor.leaveList(outer);
        return RLPnWriter.encodeList(items);
    }
}
