// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @title Decodes URL-safe base64 that may have been cut at any character
/// @dev A character is six bits, so a piece of text is decoded to a string of bits that need not fill its last byte.
/// OpenZeppelin's `Base64.decode` cannot do that, and costs about five times as much gas, because this decoder works
/// on the 32 characters of a word at once.
library Base64Bits {
    uint256 private constant ONES = 0x0101010101010101010101010101010101010101010101010101010101010101;

    /// @notice One of the 32 characters from `offset` on is not in the URL-safe alphabet, or is misplaced padding.
    error InvalidBase64(uint256 offset);

    /// @return data The bits, left-aligned; those left over in the last byte are zero.
    /// @return bits How many bits the text holds.
    /// @return padding How many `=` end the text, at most two.
    function decode(bytes calldata text) internal pure returns (bytes memory data, uint256 bits, uint256 padding) {
        // `padding <= text.length` holds throughout, and all values are bounded by the size of calldata.
        unchecked {
            while (padding < 2 && padding < text.length && text[text.length - 1 - padding] == "=") ++padding;
            uint256 length = text.length - padding;
            bits = 6 * length;
            data = new bytes((bits + 7) / 8 + 32);

            for (uint256 offset = 0; offset < length; offset += 32) {
                uint256 word;
                // Only reads. Characters past the end of the text are replaced just below.
                assembly ("memory-safe") {
                    word := calldataload(add(text.offset, offset))
                }
                if (length - offset < 32) {
                    // Fills the word up with `A`, which stands for six zero bits.
                    uint256 beyond = type(uint256).max >> (8 * (length - offset));
                    word = (word & ~beyond) | ((0x41 * ONES) & beyond);
                }
                word = _pack(_sextets(word, offset));
                // Writes 24 bytes and 8 zeros. The spare word of `data` takes what the last round writes too many.
                assembly ("memory-safe") {
                    mstore(add(add(data, 0x20), shr(2, mul(offset, 3))), word)
                }
            }
        }
        // Shortens `data` by its spare word.
        assembly ("memory-safe") {
            mstore(data, sub(mload(data), 0x20))
        }
    }

    /// @dev Turns each byte of `word` from a character into its six-bit value.
    ///
    /// For a byte b below 0x80, b + (0x80 - c) has its top bit set exactly if b >= c, and carries into no other byte.
    /// Two such sums differ in that bit exactly if b lies between their bounds.
    function _sextets(uint256 word, uint256 offset) private pure returns (uint256) {
        uint256 ones = ONES;
        // Sums stay inside their bytes as shown above; a word with a byte from 0x80 up is refused whatever they give.
        unchecked {
            uint256 upper = (((word + 0x3f * ones) ^ (word + 0x25 * ones)) >> 7) & ones; // A-Z
            uint256 lower = (((word + 0x1f * ones) ^ (word + 0x05 * ones)) >> 7) & ones; // a-z
            uint256 digit = (((word + 0x50 * ones) ^ (word + 0x46 * ones)) >> 7) & ones; // 0-9
            uint256 minus = (((word + 0x53 * ones) ^ (word + 0x52 * ones)) >> 7) & ones; // -
            uint256 under = (((word + 0x21 * ones) ^ (word + 0x20 * ones)) >> 7) & ones; // _
            if ((upper | lower | digit | minus | under) & ~(word >> 7) != ones) revert InvalidBase64(offset);

            // Each factor is the distance from a class's characters to their values, modulo 64.
            return (word + 63 * upper + 57 * lower + 4 * digit + 17 * minus + 32 * under) & (0x3f * ones);
        }
    }

    /// @dev Squeezes 32 six-bit values, one a byte, into the first 24 bytes. Each round closes the gap inside every
    /// pair of neighbouring groups, by moving the right one left.
    function _pack(uint256 word) private pure returns (uint256) {
        word <<= 2;
        uint256 right = word & 0x00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff;
        word = (word ^ right) | (right << 2);
        right = word & 0x0000ffff0000ffff0000ffff0000ffff0000ffff0000ffff0000ffff0000ffff;
        word = (word ^ right) | (right << 4);
        right = word & 0x00000000ffffffff00000000ffffffff00000000ffffffff00000000ffffffff;
        word = (word ^ right) | (right << 8);
        right = word & 0x0000000000000000ffffffffffffffff0000000000000000ffffffffffffffff;
        word = (word ^ right) | (right << 16);
        right = word & type(uint128).max;
        return (word ^ right) | (right << 32);
    }
}
