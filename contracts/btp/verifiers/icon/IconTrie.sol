// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {RLPFields} from "../../../libraries/RLPFields.sol";
import {RLPnReader} from "../../../libraries/RLPnReader.sol";
import {RLPnWriter} from "../../../libraries/RLPnWriter.sol";
import {HashClaims} from "./HashClaims.sol";

/// @title Proofs in ICON's lists of receipts and events
/// @dev These are Merkle Patricia tries under SHA3-256, keyed by the RLPn encoding of an index. No key is a prefix of
/// another, so every value is in a leaf. A node of up to 32 bytes stands inside its parent, and not in the proof.
library IconTrie {
    using HashClaims for HashClaims.Claims;
    using RLPFields for RLPnReader.Cursor;
    using RLPnReader for RLPnReader.Cursor;

    /// @dev What is left of a key: `count` nibbles, at the low end of `nibbles`.
    struct Key {
        uint256 nibbles;
        uint256 count;
    }

    /// @dev What the hasher keeps of data that it has finished.
    uint256 private constant HEAD_BYTES = 8 * 136;

    /// @notice The proof leads elsewhere, or the list has nothing at this index.
    error NotInTrie(uint256 index);
    error ProofTooShort(uint256 index);
    error ProofTooLong(uint256 index);

    /// @param proof At `[<node>, ...]`, root first.
    /// @param mayBeAbridged Whether the last node may be just the head of one that the hasher has finished. The value's
    /// `end` then lies beyond its `data`, and the caller must use nothing from there.
    /// @return value True only once `claims` are settled.
    function valueAt(
        HashClaims.Claims memory claims,
        bytes32 link,
        uint256 index,
        RLPnReader.Cursor memory proof,
        bool mayBeAbridged
    ) internal view returns (RLPnReader.Cursor memory value) {
        Key memory key = _keyOf(index);
        uint256 outer = proof.enterList();
        while (link != 0) {
            require(proof.hasNext(), ProofTooShort(index));
            bytes memory node = proof.readBytes();
            value = RLPnReader.open(node);
            if (
                mayBeAbridged && node.length == HEAD_BYTES && !proof.hasNext() && claims.hasher.startsWith(link, node)
            ) {
                _enterAbridgedLeaf(value, key, index);
                break;
            }
            claims.add(node, link);
            link = _descend(value, key, index);
        }
        require(value.data.length != 0, NotInTrie(index));
        require(!proof.hasNext(), ProofTooLong(index));
        proof.leaveList(outer);
        proof.finish();
        return value.readWrapped();
    }

    /// @dev Only a leaf can be so large. Its head may claim any size, so nothing that lies past the head is stepped over.
    function _enterAbridgedLeaf(RLPnReader.Cursor memory node, Key memory key, uint256 index) private pure {
        node.end = type(uint64).max;
        node.enterList();
        uint256 first = node.offset;
        node.next();
        require(node.offset < HEAD_BYTES, NotInTrie(index));
        node.offset = first;
        require(_followPath(node.readBytes(), key, index) && key.count == 0, NotInTrie(index));
    }

    /// @dev Follows `key` through a node and those inside it. Gives the next node's hash, or else zero with `node` at
    /// the leaf's value.
    function _descend(
        RLPnReader.Cursor memory node,
        Key memory key,
        uint256 index
    ) private pure returns (bytes32 link) {
        bool isInline = false;
        do {
            node.enterList();
            uint256 items = node.countRest();
            require((items == 2 || items == 17) && (isInline || node.end == node.data.length), NotInTrie(index));
            isInline = true;

            if (items == 17) {
                require(key.count != 0, NotInTrie(index));
                node.skip(_take(key, 1));
            } else if (_followPath(node.readBytes(), key, index)) {
                require(key.count == 0, NotInTrie(index));
                return 0;
            }
        } while (node.peek() == RLPnReader.Kind.List);

        bytes memory hash = node.readBytes();
        link = bytes32(hash);
        require(hash.length == 32 && link != 0, NotInTrie(index));
    }

    /// @dev A path's first nibble is 0 or 1 in an extension and 2 or 3 in a leaf; an even one is followed by padding.
    function _followPath(bytes memory path, Key memory key, uint256 index) private pure returns (bool isLeaf) {
        require(path.length != 0 && path.length < 32, NotInTrie(index));
        uint256 flags = uint8(path[0]) >> 4;
        uint256 count = 2 * path.length - 2 + (flags & 1);
        require(flags < 4 && count <= key.count, NotInTrie(index));
        require(_take(key, count) == _number(path) % (1 << (4 * count)), NotInTrie(index));
        return flags >= 2;
    }

    function _keyOf(uint256 index) private pure returns (Key memory) {
        require(index <= type(uint64).max, NotInTrie(index));
        bytes memory encoded = RLPnWriter.encodeUint(index);
        return Key(_number(encoded), 2 * encoded.length);
    }

    function _take(Key memory key, uint256 count) private pure returns (uint256) {
        key.count -= count;
        return (key.nibbles >> (4 * key.count)) % (1 << (4 * count));
    }

    /// @dev Big-endian, for 1 to 31 bytes.
    function _number(bytes memory data) private pure returns (uint256) {
        return uint256(bytes32(data)) >> (256 - 8 * data.length);
    }
}
