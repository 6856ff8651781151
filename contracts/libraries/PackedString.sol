// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";

/// @title A string of up to 255 bytes that shares its first storage slot with its length
/// @dev Solidity gives the length of a long string a slot of its own. A BTP address takes two slots here, not three.
library PackedString {
    /// @dev One byte of length, then the text.
    struct Slots {
        bytes32[8] words;
    }

    function store(Slots storage self, string memory text) internal {
        uint256 length = SafeCast.toUint8(bytes(text).length);
        // The last byte of the length word and the text are adjacent in memory, and fill at most the eight slots.
        assembly ("memory-safe") {
            for {
                let offset := 0
            } iszero(gt(offset, length)) {
                offset := add(offset, 0x20)
            } {
                sstore(add(self.slot, shr(5, offset)), mload(add(add(text, 0x1f), offset)))
            }
        }
    }

    function load(Slots storage self) internal view returns (string memory text) {
        // The reverse of `store`, into newly allocated memory with a word to spare.
        assembly ("memory-safe") {
            text := mload(0x40)
            mstore(text, 0)
            mstore(add(text, 0x1f), sload(self.slot))
            let length := mload(text)
            for {
                let offset := 0x20
            } iszero(gt(offset, length)) {
                offset := add(offset, 0x20)
            } {
                mstore(add(add(text, 0x1f), offset), sload(add(self.slot, shr(5, offset))))
            }
            mstore(0x40, add(text, and(add(length, 0x5f), not(0x1f))))
        }
    }
}
