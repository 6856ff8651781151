// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";
import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {HexAddress} from "../../../libraries/HexAddress.sol";
import {RLPFields} from "../../../libraries/RLPFields.sol";
import {RLPnReader} from "../../../libraries/RLPnReader.sol";
import {RLPnWriter} from "../../../libraries/RLPnWriter.sol";
import {BTPAddress} from "../../libraries/BTPAddress.sol";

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

/// @title The token service's payloads, `[type, <body>]`, as ICON's bridge has them, and the addresses in them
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

    /// @notice Opens a payload, and reads what the service needs of a response or a transfer.
    /// @return kind {UNKNOWN} also for a reply to a controller's request, which has that request's type.
    /// @return code Of a response.
    /// @return text That of a response, or the recipient of a transfer.
    /// @return assets Of a transfer.
    function read(
        bytes memory payload
    ) external pure returns (uint256 kind, uint256 code, string memory text, Asset[] memory assets) {
        bytes memory body;
        (kind, body) = open(payload);
        if (kind == RESPONSE) (code, text) = readResponse(body);
        else if (kind == TRANSFER) (text, assets) = readTransfer(body);
        else if ((kind == BLACKLIST || kind == TOKEN_LIMIT) && _isReply(body)) kind = UNKNOWN;
    }

    function open(bytes memory payload) public pure returns (uint256 kind, bytes memory body) {
        RLPnReader.Cursor memory cursor = RLPnReader.open(payload);
        uint256 outer = cursor.enterList();
        kind = cursor.readUint();
        body = cursor.readBytes();
        cursor.leaveList(outer);
        cursor.finish();
    }

    function readTransfer(bytes memory encoded) public pure returns (string memory to, Asset[] memory assets) {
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

    function readResponse(bytes memory encoded) public pure returns (uint256 code, string memory text) {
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

    /// @notice The parts of a BTP address. Both are empty if it is malformed.
    function split(string memory btpAddress) external pure returns (string memory network, string memory account) {
        network = BTPAddress.tryNetworkOf(btpAddress);
        // After `btp://`, the network and a slash.
        if (bytes(network).length != 0) account = string(Bytes.slice(bytes(btpAddress), bytes(network).length + 7));
    }

    function toHex(address account) external pure returns (string memory) {
        return Strings.toHexString(account);
    }

    /// @return Zero if the text is no address.
    function fromHex(string memory text) external pure returns (address) {
        return HexAddress.tryParse(text);
    }

    /// @dev It has a number and then a text, where each request has a list.
    function _isReply(bytes memory encoded) private pure returns (bool) {
        RLPnReader.Cursor memory body = RLPnReader.open(encoded);
        uint256 outer = body.enterList();
        body.readUint();
        if (body.hasNext() && !body.skipNull()) body.readString();
        body.leaveList(outer);
        return body.tryFinish();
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
