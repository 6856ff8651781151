// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {RLPnReader} from "../../../libraries/RLPnReader.sol";
import {ISha3} from "../../../libraries/sha3/ISha3.sol";
import {IVerifier} from "../../interfaces/IVerifier.sol";
import {HashClaims} from "./HashClaims.sol";
import {IconEvents} from "./IconEvents.sol";
import {IconHeaders} from "./IconHeaders.sol";
import {IconTrie} from "./IconTrie.sol";
import {IconValidators} from "./IconValidators.sol";

/// @title A light client of an ICON chain, for any EVM
/// @notice It takes ICON's own relay message, `[[<BlockUpdate>, ...], <BlockProof> or null, [<ReceiptProof>, ...]]`.
/// Receipts are proven against the last update's header or, with no update, against the header of the block proof,
/// which must have been verified before; its witness is ignored. One instance serves one link, and has no owner.
/// @dev Invariant: each message returned is the data of a `Message(str,int,bytes)` event, under a verified header, that
/// the linked BMC emitted for this BMC, and they are numbered `_seq + 1`, `_seq + 2`, ...
contract IconVerifier is IVerifier, IconHeaders {
    using HashClaims for HashClaims.Claims;
    using RLPnReader for RLPnReader.Cursor;

    struct Harvest {
        HashClaims.Claims claims;
        bytes32 nextHash;
        uint256 firstSeq;
        uint256 count;
        bytes[] messages;
    }

    address private immutable BMC;
    bytes32 private immutable LINK_HASH;
    bytes32 private immutable EMITTER_HASH;

    uint256 private _lastHeight;

    error CallerNotBMC(address caller);
    error WrongLink(string link);
    error NoHeader();
    error SequenceGap(uint256 expected, uint256 actual);
    error SequenceReplayed(uint256 expected, uint256 actual);

    /// @param network The ICON chain's name in BTP, such as `0x1.icon`.
    /// @param emitter The BMC there, without its `cx`.
    /// @param height A block that you trust, from before the link's first message.
    /// @param validators The list that this block's `nextValidatorsHash` names.
    constructor(
        address bmc,
        ISha3 hasher_,
        string memory network,
        address emitter,
        uint64 height,
        bytes32 blockHash,
        bytes memory validators
    ) IconValidators(hasher_, validators) IconHeaders(height, blockHash) {
        BMC = bmc;
        bytes memory account = bytes(Strings.toHexString(emitter));
        account[0] = "c";
        LINK_HASH = keccak256(abi.encodePacked("btp://", network, "/", account));
        EMITTER_HASH = keccak256(abi.encodePacked(hex"01", emitter));
        _lastHeight = height;
    }

    /// @inheritdoc IVerifier
    /// @dev Events that are not this link's messages are passed over.
    function handleRelayMessage(
        string calldata _bmc,
        string calldata _prev,
        uint256 _seq,
        bytes calldata _msg
    ) external returns (bytes[] memory) {
        require(msg.sender == BMC, CallerNotBMC(msg.sender));
        require(keccak256(bytes(_prev)) == LINK_HASH, WrongLink(_prev));

        // Every event that is kept spells out `_bmc`, which bounds their number.
        bytes[] memory messages = new bytes[](_msg.length / bytes(_bmc).length);
        Harvest memory harvest = Harvest(HashClaims.create(HASHER), keccak256(bytes(_bmc)), _seq + 1, 0, messages);
        _readRelayMessage(RLPnReader.open(_msg), harvest);

        uint256 count = harvest.count;
        // Shortens the array.
        assembly ("memory-safe") {
            mstore(messages, count)
        }
        return messages;
    }

    /// @inheritdoc IVerifier
    function getStatus() external view returns (uint256 height, uint256 offset, uint256 lastHeight) {
        return (_height, OFFSET, _lastHeight);
    }

    function _readRelayMessage(RLPnReader.Cursor memory cursor, Harvest memory harvest) private {
        uint256 outer = cursor.enterList();
        Header memory header = _readHeaders(cursor);
        if (!cursor.skipNull()) {
            uint256 fields = cursor.enterList();
            while (cursor.hasNext()) _readReceipt(cursor.readWrapped(), header.receiptsRoot, harvest);
            cursor.leaveList(fields);
        }
        cursor.leaveList(outer);
        cursor.finish();

        harvest.claims.settle();
        if (harvest.count != 0) _lastHeight = header.height;
    }

    function _readHeaders(RLPnReader.Cursor memory cursor) private returns (Header memory header) {
        bool hasUpdate = false;
        if (!cursor.skipNull()) {
            uint256 fields = cursor.enterList();
            for (; cursor.hasNext(); hasUpdate = true) header = _applyUpdate(cursor.readWrapped());
            cursor.leaveList(fields);
        }
        if (hasUpdate) {
            cursor.next();
            return header;
        }

        require(!cursor.skipNull(), NoHeader());
        RLPnReader.Cursor memory proof = cursor.readWrapped();
        uint256 outer = proof.enterList();
        bytes memory encoded = proof.readBytes();
        proof.leaveList(outer);
        proof.finish();
        return _verifiedHeader(encoded);
    }

    /// @param proof At `[index, <[<node>, ...]>, [[index, <[<node>, ...]>], ...]]`.
    function _readReceipt(RLPnReader.Cursor memory proof, bytes32 root, Harvest memory harvest) private view {
        uint256 outer = proof.enterList();
        root = IconEvents.eventsRootOf(_prove(proof, root, harvest, false));
        if (!proof.skipNull()) {
            uint256 fields = proof.enterList();
            while (proof.hasNext()) {
                uint256 list = proof.enterList();
                _keep(_prove(proof, root, harvest, true), harvest);
                proof.leaveList(list);
            }
            proof.leaveList(fields);
        }
        proof.leaveList(outer);
        proof.finish();
    }

    /// @dev Reads an index and its nodes.
    function _prove(
        RLPnReader.Cursor memory proof,
        bytes32 root,
        Harvest memory harvest,
        bool mayBeAbridged
    ) private view returns (RLPnReader.Cursor memory) {
        uint256 index = proof.readUint();
        return IconTrie.valueAt(harvest.claims, root, index, proof.readWrapped(), mayBeAbridged);
    }

    function _keep(RLPnReader.Cursor memory log, Harvest memory harvest) private view {
        (uint256 seq, bytes memory message) = IconEvents.messageOf(log, EMITTER_HASH, harvest.nextHash);
        if (seq == 0) return;
        uint256 expected = harvest.firstSeq + harvest.count;
        require(seq <= expected, SequenceGap(expected, seq));
        require(seq == expected, SequenceReplayed(expected, seq));
        harvest.messages[harvest.count++] = message;
    }
}
