// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Base64Bits} from "../../libraries/Base64Bits.sol";
import {CodeStorage} from "../../libraries/CodeStorage.sol";

/// @title Joins a relay message that arrives in several transactions
/// @notice N fragments have the indexes `-(N-1), N-2, ..., 1, 0`. The first opens the buffer and the last closes it;
/// those between may come in any order. A fragment is URL-safe base64, and both ways of cutting are understood: one
/// text cut at any character, or bytes that are cut first and then encoded, each with its own padding.
/// @dev A fragment's position is the absolute value of its index. Invariants:
/// - A buffer is open exactly while `count != 0`, and then bit `count - 1` of `received` is set.
/// - `pieces[p]` is read only while bit p of `received` is set. So a buffer is emptied without touching `pieces`, and
///   nothing of an earlier message can get into a later one.
library Fragments {
    struct Piece {
        address data;
        uint32 bits;
        uint8 padding;
    }

    struct Buffer {
        uint16 count;
        uint32 bits;
        uint256 received;
        bytes32 digest;
        mapping(uint256 position => Piece) pieces;
    }

    /// @dev The message so far. `owed` counts the `=` that its last group of four characters still lacks.
    struct Stream {
        bytes data;
        uint256 bits;
        uint256 owed;
    }

    uint256 internal constant MAX_COUNT = 256;
    uint256 internal constant MAX_BYTES = 256 * 1024;

    error TooManyFragments(int256 index, uint256 maxCount);
    error FragmentsTooLarge(uint256 size, uint256 maxSize);
    error NoFirstFragment(int256 index);
    error FragmentOutOfRange(int256 index, uint256 count);
    error FragmentRepeated(int256 index);
    /// @param missing Bit i is set if the fragment with index i has not arrived.
    error FragmentsMissing(uint256 missing);
    /// @notice Padding is misplaced or incomplete at this position, or the text ends in a lone character.
    error InvalidFragmentPadding(uint256 position);

    /// @notice Stores any fragment but the last. A first fragment abandons what the buffer held.
    function add(Buffer storage self, bytes calldata text, int256 index) internal {
        uint256 position;
        if (index < 0) {
            require(index > -int256(MAX_COUNT), TooManyFragments(index, MAX_COUNT));
            position = uint256(-index);
            _clear(self);
            self.count = uint16(position + 1);
        } else {
            position = uint256(index);
            require(self.count != 0, NoFirstFragment(index));
            require(position < self.count - 1, FragmentOutOfRange(index, self.count));
            require((self.received >> position) & 1 == 0, FragmentRepeated(index));
        }

        (bytes memory data, uint256 bits, uint256 padding) = Base64Bits.decode(text);
        // `_total` bounds both numbers far below 2^32. The bits that padding cancels do not count.
        self.bits = uint32(_total(self, bits, padding));
        self.received |= 1 << position;
        self.digest ^= keccak256(abi.encode(index, keccak256(text)));
        self.pieces[position] = Piece(CodeStorage.write(data), uint32(bits), uint8(padding));
    }

    /// @notice Takes the last fragment, empties the buffer and returns the whole message.
    function join(Buffer storage self, bytes calldata text) internal returns (bytes memory message) {
        uint256 count = self.count;
        require(count != 0, NoFirstFragment(0));
        uint256 missing = (type(uint256).max >> (256 - count)) ^ self.received ^ 1;
        require(missing == 0, FragmentsMissing(missing));

        (bytes memory last, uint256 bits, uint256 padding) = Base64Bits.decode(text);
        // A spare byte a fragment for bits that padding has yet to cancel, and two words for `_closeGap`.
        message = new bytes(_total(self, bits, padding) / 8 + count + 64);
        Stream memory stream = Stream(message, 0, 0);

        for (uint256 position = count - 1; position > 0; --position) {
            Piece memory piece = self.pieces[position];
            CodeStorage.readInto(piece.data, message, _nextByte(stream));
            _append(stream, piece.bits, piece.padding, position);
        }
        uint256 offset = _nextByte(stream);
        // `message` was sized for all fragments, this one included.
        assembly ("memory-safe") {
            mcopy(add(add(message, 0x20), offset), add(last, 0x20), mload(last))
        }
        _append(stream, bits, padding, 0);
        // The final padding may be left out, but six spare bits are a character that encodes no byte.
        require(stream.owed == 0 && stream.bits % 8 != 6, InvalidFragmentPadding(0));

        uint256 size = stream.bits / 8;
        // Shortens the array.
        assembly ("memory-safe") {
            mstore(message, size)
        }
        _clear(self);
    }

    function _clear(Buffer storage self) private {
        (self.count, self.bits, self.received, self.digest) = (0, 0, 0, 0);
    }

    /// @dev The bits in the buffer with one more fragment. Each `=` cancels two bits of the text before it.
    function _total(Buffer storage self, uint256 bits, uint256 padding) private view returns (uint256 total) {
        total = self.bits + bits;
        total = total > 2 * padding ? total - 2 * padding : 0;
        require(total / 8 <= MAX_BYTES, FragmentsTooLarge(total / 8, MAX_BYTES));
    }

    function _nextByte(Stream memory stream) private pure returns (uint256) {
        return (stream.bits + 7) / 8;
    }

    /// @dev Accounts for a fragment that was just copied to `_nextByte(stream)`.
    function _append(Stream memory stream, uint256 bits, uint256 padding, uint256 position) private pure {
        if (bits != 0) {
            require(stream.owed == 0, InvalidFragmentPadding(position));
            if (stream.bits % 8 != 0) _closeGap(stream, bits);
            stream.bits += bits;
        }
        if (padding != 0) {
            if (stream.owed == 0) {
                // Four spare bits call for `==` and two for `=`. They belong to no byte.
                uint256 spare = stream.bits % 8;
                if (spare != 6) stream.owed = spare / 2;
                stream.bits -= spare;
            }
            require(padding <= stream.owed, InvalidFragmentPadding(position));
            stream.owed -= padding;
        }
    }

    /// @dev Moves the `bits` just copied left, up against the bits in the stream's last, partly filled byte.
    function _closeGap(Stream memory stream, uint256 bits) private pure {
        bytes memory data = stream.data;
        uint256 offset = _nextByte(stream);
        uint256 gap = 8 - (stream.bits % 8);
        data[offset - 1] |= data[offset] >> (8 - gap);
        // Touches less than two words beyond the copied bytes. Those are spare words of `data`, and zero.
        assembly ("memory-safe") {
            let word := add(add(data, 0x20), offset)
            for {
                let end := add(word, shr(3, add(bits, 7)))
            } lt(word, end) {
                word := add(word, 0x20)
            } {
                mstore(word, or(shl(gap, mload(word)), shr(sub(256, gap), mload(add(word, 0x20)))))
            }
        }
    }
}
