// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {RLPnReader} from "./RLPnReader.sol";

/// @title Ethereum's kinds of value, for an {RLPnReader}
/// @dev The two dialects frame alike, but here an integer has no sign. As there, a fault shows only at `finish`.
library RLPFields {
    using RLPnReader for RLPnReader.Cursor;

    function readQuantity(RLPnReader.Cursor memory self) internal pure returns (uint256) {
        (uint256 value, uint256 length) = _readShort(self);
        if (length > 32) self.fail(RLPnReader.Fault.OutOfRange);
        return value;
    }

    function readBytes32(RLPnReader.Cursor memory self) internal pure returns (bytes32) {
        (uint256 value, uint256 length) = _readShort(self);
        if (length != 32) self.fail(RLPnReader.Fault.OutOfRange);
        return bytes32(value);
    }

    function readAddress(RLPnReader.Cursor memory self) internal pure returns (address) {
        (uint256 value, uint256 length) = _readShort(self);
        if (length != 20) self.fail(RLPnReader.Fault.OutOfRange);
        return address(uint160(value));
    }

    function skip(RLPnReader.Cursor memory self, uint256 items) internal pure {
        (uint256 offset, uint256 count) = _scan(self, items);
        if (count < items) self.fail(RLPnReader.Fault.Truncated);
        else self.offset = offset;
    }

    /// @notice How many whole items the open list has left. They stay unread.
    function countRest(RLPnReader.Cursor memory self) internal pure returns (uint256 count) {
        uint256 offset;
        (offset, count) = _scan(self, type(uint256).max);
        if (offset != self.end) self.fail(RLPnReader.Fault.Truncated);
    }

    /// @notice The offsets of those items left in the open list that are lists, and begin with `first`. All stay unread.
    function findListsOf(
        RLPnReader.Cursor memory self,
        address first
    ) internal pure returns (uint256[] memory offsets) {
        offsets = new uint256[](countRest(self));
        (bytes memory data, uint256 offset) = (self.data, self.offset);
        // Visits the whole items that were counted, writes at most one offset for each, and shortens the array.
        assembly ("memory-safe") {
            let found := 0
            for {
                let left := mload(offsets)
            } left {
                left := sub(left, 1)
            } {
                let word := mload(add(add(data, 0x20), offset))
                let prefix := byte(0, word)
                let head := 1
                let length := mul(gt(prefix, 0x7f), and(prefix, 0x3f))
                if gt(length, 55) {
                    head := sub(length, 54)
                    length := shr(sub(264, mul(8, head)), shl(8, word))
                }
                // A head has at most 9 bytes, so the word holds the 21 of an address and its prefix too.
                let matches := eq(shr(88, shl(mul(8, head), word)), or(shl(160, 0x94), shr(96, shl(96, first))))
                if and(matches, and(gt(prefix, 0xbf), gt(length, 20))) {
                    found := add(found, 1)
                    mstore(add(offsets, shl(5, found)), offset)
                }
                offset := add(offset, add(head, length))
            }
            mstore(offsets, found)
        }
    }

    /// @dev Steps over at most `items` whole items. Headers and trie branches are mostly stepped over, and this takes a
    /// third of the gas that `next` would.
    function _scan(RLPnReader.Cursor memory self, uint256 items) private pure returns (uint256 offset, uint256 count) {
        (bytes memory data, uint256 end) = (self.data, self.end);
        offset = self.offset;
        // Only reads, and uses no item that does not end by `end`. A length has at most 8 bytes, so nothing overflows.
        assembly ("memory-safe") {
            for {} and(lt(count, items), lt(offset, end)) {} {
                let word := mload(add(add(data, 0x20), offset))
                let prefix := byte(0, word)
                let size := 1
                if gt(prefix, 0x7f) {
                    let length := and(prefix, 0x3f)
                    size := add(1, length)
                    if gt(length, 55) {
                        let lengthBytes := sub(length, 55)
                        size := add(add(1, lengthBytes), shr(sub(256, mul(8, lengthBytes)), shl(8, word)))
                    }
                }
                if gt(add(offset, size), end) {
                    break
                }
                offset := add(offset, size)
                count := add(count, 1)
            }
        }
    }

    /// @return value The string as a big-endian number, if it has at most 32 bytes.
    function _readShort(RLPnReader.Cursor memory self) private pure returns (uint256 value, uint256 length) {
        RLPnReader.Kind kind;
        uint256 start;
        (kind, start, length) = self.next();
        if (kind != RLPnReader.Kind.Bytes) self.fail(RLPnReader.Fault.WrongKind);
        bytes memory data = self.data;
        // Only reads. The shift drops whatever lies past the string, and all of the word if that is empty or too long.
        assembly ("memory-safe") {
            value := shr(sub(256, mul(8, length)), mload(add(add(data, 0x20), start)))
        }
    }
}
