// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";

/// @title BTP addresses: `btp://<nid>.<system>/<account>`
/// @dev All three parts are non-empty and made of letters, digits and `-._~`. Addresses are compared as they are
/// written, letter case included.
library BTPAddress {
    uint256 internal constant MAX_LENGTH = 128;

    /// @dev Bit c is set if the character with code c may stand in a part.
    uint256 private constant URL_SAFE = 0x47fffffe87fffffe03ff600000000000;
    uint256 private constant SCHEME_LENGTH = 6;

    error InvalidBTPAddress(string btpAddress);

    /// @notice The `<nid>.<system>` of an address. Reverts if the address is malformed.
    function networkOf(string memory btpAddress) internal pure returns (string memory network) {
        network = tryNetworkOf(btpAddress);
        if (bytes(network).length == 0) revert InvalidBTPAddress(btpAddress);
    }

    /// @notice As {networkOf}, but gives the empty string for a malformed address.
    function tryNetworkOf(string memory btpAddress) internal pure returns (string memory) {
        bytes memory text = bytes(btpAddress);
        if (text.length > MAX_LENGTH || bytes6(text) != "btp://") return "";

        uint256 dot = 0;
        uint256 slash = 0;
        for (uint256 i = SCHEME_LENGTH; i < text.length; ++i) {
            bytes1 char = text[i];
            if (slash == 0 && char == "/") slash = i;
            else if ((URL_SAFE >> uint8(char)) & 1 == 0) return "";
            else if (slash == 0 && char == ".") dot = i;
        }
        if (dot <= SCHEME_LENGTH || dot + 1 >= slash || slash + 1 == text.length) return "";
        return string(Bytes.slice(text, SCHEME_LENGTH, slash));
    }
}
