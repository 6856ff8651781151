// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

/// @title What Chainlink's pools take as their Risk Management Network. Anyone can curse a chain.
contract DevnetRmn {
    mapping(bytes16 subject => bool) private _isCursed;

    /// @notice While a chain is cursed, this chain's pools send nothing to it and pay nothing for it.
    function setCursed(uint64 chainSelector, bool isCursed_) external {
        _isCursed[bytes16(uint128(chainSelector))] = isCursed_;
    }

    function isCursed(bytes16 subject) external view returns (bool) {
        return _isCursed[subject];
    }
}
