// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

/// @title Keeps bytes as contract code, at 200 gas a byte where storage slots take about 690
/// @dev Code is limited to 24,576 bytes, so data is a linked list of chunks, each `00 | next chunk | data`. The leading
/// STOP makes a chunk inert when called: it can neither act nor destroy itself.
library CodeStorage {
    uint256 private constant HEADER_SIZE = 21;
    uint256 private constant CHUNK_SIZE = 24_576 - HEADER_SIZE;

    /// @dev Creation code that returns all that follows its own 11 bytes:
    /// PUSH1 11, CODESIZE, SUB, DUP1, PUSH1 11, PUSH0, CODECOPY, PUSH0, RETURN.
    bytes11 private constant CREATION_CODE = hex"600b380380600b5f395ff3";

    /// @notice A chunk could not be created, which happens when the transaction has too little gas.
    error ChunkNotCreated();

    /// @return head The first chunk, or zero for no data.
    function write(bytes memory data) internal returns (address head) {
        // Backwards, so that each chunk can name the next.
        for (uint256 end = data.length; end > 0;) {
            uint256 start = end > CHUNK_SIZE ? end - CHUNK_SIZE : 0;
            bytes32 prefix = bytes32(CREATION_CODE) | bytes32(uint256(uint160(head)));
            // Builds the creation code in unallocated memory: 11 bytes of code, STOP, 20 of address, then the data.
            assembly ("memory-safe") {
                let code := mload(0x40)
                mstore(code, prefix)
                mcopy(add(code, 0x20), add(add(data, 0x20), start), sub(end, start))
                head := create(0, code, add(0x20, sub(end, start)))
            }
            require(head != address(0), ChunkNotCreated());
            end = start;
        }
    }

    /// @dev Copies what {write} stored to `target`, from `offset` on. The caller makes sure that it fits.
    function readInto(address head, bytes memory target, uint256 offset) internal view {
        while (head != address(0)) {
            uint256 size = head.code.length - HEADER_SIZE;
            // Writes to `target`, within the room that the caller vouches for, and to scratch space.
            assembly ("memory-safe") {
                extcodecopy(head, add(add(target, 0x20), offset), HEADER_SIZE, size)
                extcodecopy(head, 0, 1, 20)
                head := shr(96, mload(0))
            }
            offset += size;
        }
    }
}
