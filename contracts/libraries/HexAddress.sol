// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @title Reads an address from `0x` and 40 hex digits
/// @dev OpenZeppelin's `tryParseAddress` takes more code, and more gas, than the token service can spare.
library HexAddress {
    /// @dev Bit c is set if the character with code c is a hex digit, in either case.
    uint256 private constant IS_DIGIT = 0x7e0000007e03ff000000000000;

    /// @return Zero if `text` is no address. A checksum is not checked.
    function tryParse(string memory text) internal pure returns (address) {
        bytes memory chars = bytes(text);
        if (chars.length != 42 || chars[0] != "0" || chars[1] != "x") return address(0);
        uint256 account = 0;
        // A digit's value is its low four bits, and a letter's is nine more. So the sum is below 16.
        unchecked {
            for (uint256 i = 2; i < 42; ++i) {
                uint256 char = uint8(chars[i]);
                if ((IS_DIGIT >> char) & 1 == 0) return address(0);
                account = (account << 4) | ((char & 15) + 9 * (char >> 6));
            }
        }
        return address(uint160(account));
    }
}
