// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @title Writes RLPn, ICON's dialect of RLP, always in its shortest form
/// @dev A list is written as `encodeList(bytes.concat(item, item, ...))`.
library RLPnWriter {
    bytes internal constant NULL = hex"f800";

    function encodeBytes(bytes memory value) internal pure returns (bytes memory) {
        if (value.length == 1 && value[0] < 0x80) return value;
        return _frame(0x80, value);
    }

    function encodeString(string memory value) internal pure returns (bytes memory) {
        return encodeBytes(bytes(value));
    }

    function encodeInt(int256 value) internal pure returns (bytes memory) {
        // Doubling the magnitude makes room for the sign bit. The magnitude is below 2^255, so no bit is lost.
        uint256 size = _byteCount(uint256(value < 0 ? ~value : value) << 1);
        return encodeBytes(_lowBytes(uint256(value), size));
    }

    function encodeUint(uint256 value) internal pure returns (bytes memory) {
        if (value >> 255 == 0) return encodeInt(int256(value));
        return abi.encodePacked(hex"a100", value);
    }

    /// @param items The encoded items, one after the other.
    function encodeList(bytes memory items) internal pure returns (bytes memory) {
        return _frame(0xc0, items);
    }

    function _frame(uint256 base, bytes memory content) private pure returns (bytes memory framed) {
        uint256 length = content.length;
        uint256 header;
        uint256 headerSize = 1;
        // `length` is bounded by the size of memory, so it has fewer than 8 bytes and nothing overflows.
        unchecked {
            if (length <= 55) {
                header = base + length;
            } else {
                uint256 size = _byteCount(length);
                header = ((base + 55 + size) << (8 * size)) | length;
                headerSize += size;
            }
        }
        // Allocates whole words for `framed`, at least one, and writes inside them only.
        assembly ("memory-safe") {
            framed := mload(0x40)
            let total := add(headerSize, length)
            mstore(0x40, add(framed, and(add(total, 0x3f), not(0x1f))))
            mstore(framed, total)
            mstore(add(framed, 0x20), shl(sub(256, mul(8, headerSize)), header))
            mcopy(add(add(framed, 0x20), headerSize), add(content, 0x20), length)
        }
    }

    /// @dev The last `size` bytes of `word`, for `size` from 1 to 32.
    function _lowBytes(uint256 word, uint256 size) private pure returns (bytes memory result) {
        // Allocates two words and writes exactly those.
        assembly ("memory-safe") {
            result := mload(0x40)
            mstore(0x40, add(result, 0x40))
            mstore(result, size)
            mstore(add(result, 0x20), shl(sub(256, mul(8, size)), word))
        }
    }

    function _byteCount(uint256 value) private pure returns (uint256 size) {
        // Counts to 32 at most.
        unchecked {
            for (size = 1; value > 0xff; value >>= 8) ++size;
        }
    }
}
