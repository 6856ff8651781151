// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {ISha3} from "../../../libraries/sha3/ISha3.sol";

/// @title Claims that some bytes have some SHA3-256 hash, gathered so that they can be checked together
/// @dev Walking a trie needs no hash, only the assurance that each node has the one its parent names. Putting that off
/// lets four nodes share a permutation, and hashes a small node that several proofs share only once.
/// NOTHING THAT RESTS ON A CLAIM MAY TAKE EFFECT UNLESS {settle} HAS PASSED.
library HashClaims {
    struct Claims {
        ISha3 hasher;
        uint256 count;
        bytes[] nodes;
        bytes32[] digests;
        /// An open-addressed table by digest, of indexes plus one.
        uint256[] table;
    }

    uint256 private constant MAX_CLAIMS = 384;
    uint256 private constant TABLE_SIZE = 512;
    /// @dev From this size on a node is hashed alone, because it may have been absorbed beforehand.
    uint256 private constant LARGE_NODE = 16 * 136;

    error WrongNode(bytes32 expectedHash);
    error TooManyNodes(uint256 maxNodes);

    function create(ISha3 hasher) internal pure returns (Claims memory) {
        return Claims(hasher, 0, new bytes[](MAX_CLAIMS), new bytes32[](MAX_CLAIMS), new uint256[](TABLE_SIZE));
    }

    function add(Claims memory self, bytes memory node, bytes32 digest) internal view {
        if (node.length >= LARGE_NODE) {
            require(self.hasher.hash(node) == digest, WrongNode(digest));
            return;
        }
        // The table is larger than the number of claims, so this finds a free slot.
        uint256 slot = uint256(digest) % TABLE_SIZE;
        for (; self.table[slot] != 0; slot = (slot + 1) % TABLE_SIZE) {
            uint256 index = self.table[slot] - 1;
            if (self.digests[index] != digest) continue;
            require(keccak256(self.nodes[index]) == keccak256(node), WrongNode(digest));
            return;
        }
        require(self.count < MAX_CLAIMS, TooManyNodes(MAX_CLAIMS));
        (self.nodes[self.count], self.digests[self.count]) = (node, digest);
        self.table[slot] = ++self.count;
    }

    /// @notice Reverts unless every claim is true. Add none afterwards.
    function settle(Claims memory self) internal pure {
        (bytes[] memory nodes, uint256 count) = (self.nodes, self.count);
        // Shortens the array.
        assembly ("memory-safe") {
            mstore(nodes, count)
        }
        bytes32[] memory actual = self.hasher.hashEach(nodes);
        for (uint256 i = 0; i < count; ++i) require(actual[i] == self.digests[i], WrongNode(self.digests[i]));
    }
}
