// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";

/// @title Reads RLPn, ICON's dialect of RLP
/// @notice RLPn frames strings and lists as Ethereum does, writes null as `f8 00` and integers in two's complement.
/// Like ICON's own reader, this one takes over-long length prefixes and reads empty content as 0.
/// @dev Reading never reverts, because a BMC must outlive a message that it cannot decode. The first fault sticks to
/// the cursor and every later read returns an empty value, so a caller reads a whole structure and then asks once,
/// with {tryFinish} or {finish}. Nothing read may be used before that.
///
/// Invariant: `offset <= end <= data.length`, unless a caller moves `end` to read the head of longer data.
library RLPnReader {
    enum Kind {
        Bytes,
        List,
        Null
    }

    enum Fault {
        None,
        Truncated,
        WrongKind,
        OutOfRange,
        TrailingBytes
    }

    struct Cursor {
        bytes data;
        uint256 offset;
        /// Where the innermost open list ends.
        uint256 end;
        Fault fault;
    }

    error MalformedRLPn(Fault fault);

    function open(bytes memory data) internal pure returns (Cursor memory) {
        return Cursor(data, 0, data.length, Fault.None);
    }

    /// @notice Whether the input was well formed and has been read to its last byte.
    function tryFinish(Cursor memory self) internal pure returns (bool) {
        if (self.offset != self.end) fail(self, Fault.TrailingBytes);
        return self.fault == Fault.None;
    }

    /// @notice As {tryFinish}, but reverts with the fault.
    function finish(Cursor memory self) internal pure {
        if (!tryFinish(self)) revert MalformedRLPn(self.fault);
    }

    function fail(Cursor memory self, Fault fault) internal pure {
        if (self.fault == Fault.None) self.fault = fault;
    }

    /// @notice Whether the open list has another item.
    function hasNext(Cursor memory self) internal pure returns (bool) {
        return self.offset < self.end && self.fault == Fault.None;
    }

    /// @notice Steps into a list. Pass the result to {leaveList}.
    function enterList(Cursor memory self) internal pure returns (uint256 outerEnd) {
        outerEnd = self.end;
        (uint256 start, uint256 length) = _expect(self, Kind.List);
        self.end = self.offset;
        if (length != 0) self.offset = start;
    }

    /// @notice Steps out of a list. Items left in it are ignored, which is how BTP structures are extended.
    function leaveList(Cursor memory self, uint256 outerEnd) internal pure {
        self.offset = self.end;
        self.end = outerEnd;
    }

    function peek(Cursor memory self) internal pure returns (Kind kind) {
        uint256 offset = self.offset;
        (kind, , ) = next(self);
        self.offset = offset;
    }

    /// @notice Consumes the next item if it is null, and says whether it was.
    function skipNull(Cursor memory self) internal pure returns (bool isNull) {
        uint256 offset = self.offset;
        (Kind kind, , ) = next(self);
        isNull = kind == Kind.Null;
        if (!isNull) self.offset = offset;
    }

    /// @notice Reads a byte string that itself holds RLPn, without copying it. Finish the result too.
    function readWrapped(Cursor memory self) internal pure returns (Cursor memory) {
        (uint256 start, ) = _expect(self, Kind.Bytes);
        return Cursor(self.data, start, self.offset, self.fault);
    }

    function readBytes(Cursor memory self) internal pure returns (bytes memory value) {
        (uint256 start, uint256 length) = _expect(self, Kind.Bytes);
        bytes memory data = self.data;
        // Allocates whole words for `value` and copies a range that `next` has checked to end by `self.end`. That is
        // inside `data`, unless the caller has moved it.
        assembly ("memory-safe") {
            value := mload(0x40)
            mstore(0x40, add(value, and(add(length, 0x3f), not(0x1f))))
            mstore(value, length)
            mcopy(add(value, 0x20), add(add(data, 0x20), start), length)
        }
    }

    function readString(Cursor memory self) internal pure returns (string memory) {
        return string(readBytes(self));
    }

    /// @notice Reads a hash of 32 bytes. Null, which ICON writes for an empty list, gives zero.
    function readHash(Cursor memory self) internal pure returns (bytes32) {
        if (skipNull(self)) return 0;
        (uint256 start, uint256 length) = _expect(self, Kind.Bytes);
        if (length != 32) fail(self, Fault.OutOfRange);
        return bytes32(_load(self.data, start));
    }

    /// @notice Reads the next item as it is encoded, prefix and all.
    function readRaw(Cursor memory self) internal pure returns (bytes memory) {
        uint256 start = self.offset;
        next(self);
        return Bytes.slice(self.data, start, self.offset);
    }

    function readInt(Cursor memory self) internal pure returns (int256) {
        (uint256 start, uint256 length) = _expect(self, Kind.Bytes);
        if (length > 32) fail(self, Fault.OutOfRange);
        if (length == 0 || length > 32) return 0;
        return int256(_load(self.data, start)) >> (256 - 8 * length);
    }

    /// @dev From 2^255 on, a value takes 33 bytes: a zero for the sign, then the word.
    function readUint(Cursor memory self) internal pure returns (uint256) {
        (uint256 start, uint256 length) = _expect(self, Kind.Bytes);
        if (length == 0) return 0;
        uint256 word = _load(self.data, start);
        // Each subtraction and product below is bounded by the test on `length` before it.
        unchecked {
            if (length <= 32 && word >> 255 == 0) return word >> (256 - 8 * length);
            if (length == 33 && word >> 248 == 0) return _load(self.data, start + 1);
        }
        fail(self, Fault.OutOfRange);
        return 0;
    }

    /// @notice Steps over the next item, and gives its kind and the place of its content in `data`.
    function next(Cursor memory self) internal pure returns (Kind kind, uint256 start, uint256 length) {
        uint256 offset = self.offset;
        if (self.fault != Fault.None) return (Kind.Bytes, offset, 0);

        // Past `end` this word is arbitrary. Then `start + length` exceeds `end` too, and the item is refused below.
        uint256 word = _load(self.data, offset);
        uint256 prefix = word >> 248;
        // Offsets are bounded by the size of memory and a length has at most 8 bytes, so nothing overflows.
        unchecked {
            if (prefix < 0x80) {
                (start, length) = (offset, 1);
            } else {
                if (prefix >= 0xc0) kind = word >> 240 == 0xf800 ? Kind.Null : Kind.List;
                (start, length) = (offset + 1, prefix & 0x3f);
                if (length > 55) {
                    start += length - 55;
                    length = (word << 8) >> (256 - 8 * (length - 55));
                }
            }
            if (start + length > self.end) {
                self.fault = Fault.Truncated;
                return (Kind.Bytes, offset, 0);
            }
            self.offset = start + length;
        }
    }

    function _expect(Cursor memory self, Kind expected) private pure returns (uint256 start, uint256 length) {
        Kind kind;
        (kind, start, length) = next(self);
        if (kind != expected) {
            fail(self, Fault.WrongKind);
            return (self.offset, 0);
        }
    }

    function _load(bytes memory data, uint256 offset) private pure returns (uint256 word) {
        // Only reads. The word may run past `data`; callers use no more of it than a checked length covers.
        assembly ("memory-safe") {
            word := mload(add(add(data, 0x20), offset))
        }
    }
}
