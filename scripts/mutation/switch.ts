/**
 * All mutants are in one build, and a chain's coinbase says which of them is on. No contract here reads the coinbase.
 *
 * A chain whose coinbase is SURVEY has none on. Instead the code reports each mutant that could have made a difference,
 * through the address at which Hardhat's EVM collects marks for coverage.
 */

export const NONE = 0;
/** Above every mutant's id. */
export const SURVEY = 2 ** 32;

export const SWITCH_PATH = "mutation/Switch.sol";

export const SWITCH_SOURCE = `pragma solidity ^0.8.0;
function mutantHit(uint256 id) view returns (bool isOn) {
    assembly ("memory-safe") {
        isOn := eq(coinbase(), id)
        if eq(coinbase(), ${SURVEY}) {
            mstore(0, id)
            pop(staticcall(gas(), 0xc0bEc0BEc0BeC0bEC0beC0bEC0bEC0beC0beC0BE, 28, 4, 0, 0))
        }
    }
}`;

/** Solidity that is true if the mutant is on. */
export const isOn = (id: number): string => `(block.coinbase == address(${id}))`;

/** The same, and it reports the mutant in a survey. */
export const hit = (id: number): string => `mutantHit(${id})`;

export const isOnInYul = (id: number): string => `eq(coinbase(), ${id})`;
