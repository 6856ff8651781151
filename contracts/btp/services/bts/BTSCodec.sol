// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {RLPFields} from "../../../libraries/RLPFields.sol";
import {RLPnReader} from "../../../libraries/RLPnReader.sol";
import {RLPnWriter} from "../../../libraries/RLPnWriter.sol";

struct Asset {
    string coinName;
    uint256 value;
}

// The types of payload.
uint256 constant TRANSFER = 0;
uint256 constant RESPONSE = 2;
uint256 constant BLACKLIST = 3;
uint256 constant TOKEN_LIMIT = 4;
uint256 constant UNKNOWN = 5;

/// @title The token service's payloads, `[type, <body>]`, as ICON's bridge has them
/// @dev A contract of its own, since the service has no room for it. It has no state. Each `read` takes the body that
/// {open} gives, and reverts if that is malformed.
contract BTSCodec {
    using RLPFields for RLPnReader.Cursor;
    using RLPnReader for RLPnReader.Cursor;

    /// @param from A bare account, as is `to`.
    function encodeTransfer(
        string memory from,
        string memory to,
        Asset[] memory assets
    ) external pure returns (bytes memory) {
        bytes memory items;
        for (uint256 i = 0; i < assets.length; ++i) {
            bytes memory fields = bytes.concat(
                RLPnWriter.encodeString(assets[i].coinName),
                RLPnWriter.encodeUint(assets[i].value)
            );
            items = bytes.concat(items, RLPnWriter.encodeList(fields));
        }
        return
            _encode(
                TRANSFER,
                bytes.concat(RLPnWriter.encodeString(from), RLPnWriter.encodeString(to), RLPnWriter.encodeList(items))
            );
    }

    function encodeReply(uint256 kind, uint256 code, string memory text) external pure returns (bytes memory) {
        return _encode(kind, bytes.concat(RLPnWriter.encodeUint(code), RLPnWriter.encodeString(text)));
    }

    function open(bytes memory payload) external pure returns (uint256 kind, bytes memory body) {
        RLPnReader.Cursor memory cursor = RLPnReader.open(payload);
        uint256 outer = cursor.enterList();
        kind = cursor.readUint();
        body = cursor.readBytes();
        cursor.leaveList(outer);
        cursor.finish();
    }

    function readTransfer(bytes memory encoded) external pure returns (string memory to, Asset[] memory assets) {
        RLPnReader.Cursor memory body = RLPnReader.open(encoded);
        uint256 outer = body.enterList();
        body.readBytes(); // from
        to = body.readString();
        uint256 fields = body.enterList();
        assets = new Asset[](body.countRest());
        for (uint256 i = 0; i < assets.length; ++i) {
            uint256 list = body.enterList();
            assets[i].coinName = body.readString();
            assets[i].value = body.readUint();
            body.leaveList(list);
        }
        body.leaveList(fields);
        _close(body, outer);
    }

    function readResponse(bytes memory encoded) external pure returns (uint256 code, string memory text) {
        RLPnReader.Cursor memory body = RLPnReader.open(encoded);
        uint256 outer = body.enterList();
        code = body.readUint();
        if (body.hasNext() && !body.skipNull()) text = body.readString();
        _close(body, outer);
    }

    function readBlacklist(
        bytes memory encoded
    ) external pure returns (uint256 action, string[] memory accounts, string memory network) {
        RLPnReader.Cursor memory body = RLPnReader.open(encoded);
        uint256 outer = body.enterList();
        action = body.readUint();
        accounts = _readStrings(body);
        network = body.readString();
        _close(body, outer);
    }

    function readTokenLimit(
        bytes memory encoded
    ) external pure returns (string[] memory coinNames, uint256[] memory limits, string memory network) {
        RLPnReader.Cursor memory body = RLPnReader.open(encoded);
        uint256 outer = body.enterList();
        coinNames = _readStrings(body);
        uint256 fields = body.enterList();
        limits = new uint256[](body.countRest());
        for (uint256 i = 0; i < limits.length; ++i) limits[i] = body.readUint();
        body.leaveList(fields);
        network = body.readString();
        _close(body, outer);
    }

    function _readStrings(RLPnReader.Cursor memory body) private pure returns (string[] memory texts) {
        uint256 outer = body.enterList();
        texts = new string[](body.countRest());
        for (uint256 i = 0; i < texts.length; ++i) texts[i] = body.readString();
        body.leaveList(outer);
    }

    function _close(RLPnReader.Cursor memory body, uint256 outer) private pure {
        body.leaveList(outer);
        body.finish();
    }

    function _encode(uint256 kind, bytes memory fields) private pure returns (bytes memory) {
        bytes memory body = RLPnWriter.encodeBytes(RLPnWriter.encodeList(fields));
        return RLPnWriter.encodeList(bytes.concat(RLPnWriter.encodeUint(kind), body));
    }
}
