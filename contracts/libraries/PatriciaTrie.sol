// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";
import {RLPFields} from "./RLPFields.sol";
import {RLPnReader} from "./RLPnReader.sol";

/// @title Proofs of presence and of absence in Ethereum's tries
/// @dev For tries in which no key is a prefix of another, as in those of accounts, storage and receipts. Each node is
/// held against its parent's hash before it is read, so a proof can only be right or be refused. OpenZeppelin's
/// `TrieProof` proves presence alone.
library PatriciaTrie {
    using RLPFields for RLPnReader.Cursor;
    using RLPnReader for RLPnReader.Cursor;

    struct Walk {
        bytes key;
        /// How many nibbles of the key, and how many nodes of the proof, have been used.
        uint256 nibbles;
        uint256 nodes;
    }

    enum Step {
        Absent,
        Leaf,
        Child
    }

    /// @dev The hash of the empty string's encoding.
    bytes32 internal constant EMPTY_ROOT = keccak256(hex"80");

    error ProofTooShort();
    error ProofTooLong();
    error WrongProofNode(uint256 index, bytes32 expectedHash);
    /// @notice It has a path without valid flags, or a link that is no hash.
    error MalformedProofNode(uint256 index);

    /// @param proof The nodes on the key's path, root first. One that stands inside its parent may be listed, or not.
    /// @return value Empty if the trie does not have the key.
    function get(bytes32 root, bytes memory key, bytes[] memory proof) internal pure returns (bytes memory value) {
        Walk memory walk = Walk(key, 0, 0);
        if (root != EMPTY_ROOT) value = _follow(walk, _open(walk, proof, root), proof);
        // Some clients end a proof of absence with the empty node.
        if (value.length == 0 && walk.nodes < proof.length && proof[walk.nodes].length <= 1) ++walk.nodes;
        if (walk.nodes != proof.length) revert ProofTooLong();
    }

    function _follow(
        Walk memory walk,
        RLPnReader.Cursor memory node,
        bytes[] memory proof
    ) private pure returns (bytes memory value) {
        Step step = _descend(walk, node);
        for (; step == Step.Child; step = _descend(walk, node)) {
            if (node.peek() == RLPnReader.Kind.List) {
                node = RLPnReader.open(_checked(node, node.readRaw()));
                if (walk.nodes < proof.length && Bytes.equal(proof[walk.nodes], node.data)) ++walk.nodes;
            } else {
                bytes memory link = _checked(node, node.readBytes());
                if (link.length == 0) return "";
                if (link.length != 32) revert MalformedProofNode(walk.nodes - 1);
                node = _open(walk, proof, bytes32(link));
            }
        }
        return _checked(node, step == Step.Leaf ? node.readBytes() : bytes(""));
    }

    function _open(
        Walk memory walk,
        bytes[] memory proof,
        bytes32 hash
    ) private pure returns (RLPnReader.Cursor memory) {
        if (walk.nodes >= proof.length) revert ProofTooShort();
        if (keccak256(proof[walk.nodes]) != hash) revert WrongProofNode(walk.nodes, hash);
        return RLPnReader.open(proof[walk.nodes++]);
    }

    /// @dev Follows the key through one node, and leaves `node` at the leaf's value or at the link to the child.
    function _descend(Walk memory walk, RLPnReader.Cursor memory node) private pure returns (Step) {
        node.enterList();
        uint256 first = node.offset;
        node.skip(2);
        bool isBranch = node.hasNext();
        node.offset = first;

        uint256 keyNibbles = 2 * walk.key.length;
        if (isBranch) {
            if (walk.nibbles == keyNibbles) return Step.Absent;
            node.skip(_nibble(walk.key, walk.nibbles++));
            return Step.Child;
        }

        // A path's first nibble is 0 or 1 in an extension and 2 or 3 in a leaf. An even one is followed by padding.
        bytes memory path = _checked(node, node.readBytes());
        if (path.length == 0 || path[0] >= 0x40) revert MalformedProofNode(walk.nodes - 1);
        uint256 flags = uint8(path[0]) >> 4;
        uint256 from = 2 - (flags & 1);
        uint256 count = 2 * path.length - from;
        if (walk.nibbles + count > keyNibbles || _nibbles(path, from, count) != _nibbles(walk.key, walk.nibbles, count))
            return Step.Absent;
        walk.nibbles += count;
        if (flags < 2) return Step.Child;
        return walk.nibbles == keyNibbles ? Step.Leaf : Step.Absent;
    }

    /// @dev A node that cannot be read must not pass for one that lacks the key.
    function _checked(RLPnReader.Cursor memory node, bytes memory read) private pure returns (bytes memory) {
        if (node.fault != RLPnReader.Fault.None) revert RLPnReader.MalformedRLPn(node.fault);
        return read;
    }

    function _nibble(bytes memory data, uint256 index) private pure returns (uint256) {
        return (uint8(data[index / 2]) >> (index % 2 == 0 ? 4 : 0)) & 0x0f;
    }

    /// @dev As a number. Keys have at most 32 bytes, so nibbles from an odd place on are at most 63, and fit one word.
    function _nibbles(bytes memory data, uint256 from, uint256 count) private pure returns (uint256 value) {
        // Only reads. The shifts drop all but the `count` nibbles, which the caller has checked to lie inside `data`.
        assembly ("memory-safe") {
            let word := mload(add(add(data, 0x20), shr(1, from)))
            value := shr(sub(256, mul(4, count)), shl(mul(4, and(from, 1)), word))
        }
    }
}
