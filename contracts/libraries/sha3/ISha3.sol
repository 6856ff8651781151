// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title SHA3-256 (FIPS 202), which the EVM lacks: its `keccak256` pads differently
/// @notice Each block of 136 bytes takes one permutation. Data that is too long for one transaction is absorbed in
/// several, under a commitment to the blocks so far: zero for none, and `keccak256(commitment || block)` for one more.
/// What is stored under a commitment follows from the data alone, so anyone may absorb and nobody can interfere.
interface ISha3 {
    /// @notice Goes on from `commitment` with whole blocks, and stores the state that they lead to.
    function absorb(bytes32 commitment, bytes calldata blocks) external returns (bytes32 nextCommitment);

    /// @notice Ends absorbed data of at least eight blocks with its last 0 to 135 bytes, for {startsWith}.
    function finish(bytes32 commitment, bytes calldata tail) external returns (bytes32 digest);

    /// @notice If `data` has at least 16 whole blocks and they have been absorbed, only its tail is hashed here.
    function hash(bytes calldata data) external view returns (bytes32);

    /// @notice Hashes four inputs at a time, for less than half the gas of hashing each alone.
    function hashEach(bytes[] calldata inputs) external pure returns (bytes32[] memory);

    function isAbsorbed(bytes32 commitment) external view returns (bool);

    /// @notice Whether the data with this digest has been finished here, and `head` is its first eight blocks.
    function startsWith(bytes32 digest, bytes calldata head) external view returns (bool);
}
