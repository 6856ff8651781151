// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

uint256 constant GROUPS = 32;
// A period touches one group more than it holds, and one slot is that of the expired total. It is a literal, since the
// compiler would work out a sum at each use.
uint256 constant RING = 34;

/// @title How much was used in the last `period` seconds, for any moment
/// @dev A use within a 32nd of the period after the start of the last group joins that group, and a group leaves the
/// window a whole period after its last use. So a use never stops counting early, one that is alone counts for exactly
/// a period, and none counts for more than a 32nd longer. In return the history fits a ring of slots that are used again,
/// where OpenZeppelin's `RateLimiter` takes a new slot for each use and searches them all.
///
/// Invariant: `least <= the true sum of the uses after the horizon <= most`, provided that the horizon never goes back.
library SlidingWindow {
    struct Group {
        uint40 first;
        uint40 last;
        /// Of all uses up to and including this group's. It may wrap, since only differences are taken.
        uint160 total;
    }

    /// @dev The first three are the open group. Closed ones that may still count are the `count` after `base`, and
    /// `base` itself has the total of all that do not.
    struct Window {
        uint40 first;
        uint40 last;
        uint160 total;
        uint8 base;
        uint8 count;
        Group[RING] closed;
    }

    /// @notice The latest time that has left a window.
    /// @param earlier The horizon as of the last change of the period, so that a longer one brings nothing back.
    function horizonOf(uint256 period, uint256 earlier) internal view returns (uint40) {
        // A time has 40 bits for 30,000 years.
        return uint40(Math.max(Math.saturatingSub(block.timestamp, period), earlier));
    }

    /// @notice Pays for the window's slots now, so that no use has to: a write to an empty one costs 17,100 gas more.
    /// @dev It leaves a window alone that was used or reserved before. In any other, no `first` is read until it is set.
    function reserve(Window storage self) internal {
        if (self.first != 0) return;
        self.first = 1;
        for (uint256 i = 0; i < RING; ++i) self.closed[i].first = 1;
    }

    function add(Window storage self, uint128 amount, uint256 period, uint256 horizon) internal {
        uint40 time = uint40(block.timestamp);
        // No group begins after now. A window would need 2^32 uses of the largest amount for the total's wrap to show.
        unchecked {
            if (self.last <= horizon) _restart(self, time);
            else if ((time - self.first) * GROUPS >= period) _close(self, horizon, time);
            (self.last, self.total) = (time, self.total + amount);
        }
    }

    /// @notice Counts all of a group that is partly outside the window.
    function most(Window storage self, uint256 horizon) internal view returns (uint256) {
        if (self.last <= horizon) return 0;
        (uint256 base, ) = _live(self, horizon);
        return _since(self, base);
    }

    /// @notice Leaves out a group that is partly outside the window.
    function least(Window storage self, uint256 horizon) internal view returns (uint256) {
        if (self.last <= horizon) return 0;
        (uint256 base, uint256 count) = _live(self, horizon);
        if (count == 0) return self.first <= horizon ? 0 : _since(self, base);
        uint256 oldest = addmod(base, 1, RING);
        return _since(self, self.closed[oldest].first <= horizon ? oldest : base);
    }

    /// @dev All has left, so there is no group to keep, and none that a use could join and so bring back.
    function _restart(Window storage self, uint40 time) private {
        self.closed[self.base].total = 0;
        (self.first, self.total, self.count) = (time, 0, 0);
    }

    /// @dev Closes the open group, and opens one at `time`.
    function _close(Window storage self, uint256 horizon, uint40 time) private {
        (uint256 base, uint256 count) = _live(self, horizon);
        if (++count == RING) {
            // The ring is full only after the period has grown. The two oldest groups, which are short, become one.
            uint256 oldest = addmod(base, 1, RING);
            self.closed[addmod(base, 2, RING)].first = self.closed[oldest].first;
            self.closed[oldest] = self.closed[base];
            (base, count) = (oldest, count - 1);
        }
        Group storage group = self.closed[addmod(base, count, RING)];
        (group.first, group.last, group.total) = (self.first, self.last, self.total);
        (self.first, self.base, self.count) = (time, uint8(base), uint8(count));
    }

    /// @dev `base` and `count` without the groups that have left. Mostly none has, or one, so the search begins there.
    function _live(Window storage self, uint256 horizon) private view returns (uint256 base, uint256 count) {
        (base, count) = (self.base, self.count);
        (uint256 gone, uint256 atMost) = (0, count);
        // 0 <= gone < probe <= atMost <= count < RING.
        unchecked {
            while (gone < atMost) {
                uint256 probe = 1 + (gone < 2 ? gone : (gone + atMost) >> 1);
                if (self.closed[addmod(base, probe, RING)].last <= horizon) gone = probe;
                else atMost = probe - 1;
            }
            return (addmod(base, gone, RING), count - gone);
        }
    }

    /// @dev What was used after the group in that slot.
    function _since(Window storage self, uint256 slot) private view returns (uint256) {
        // See `Group.total`.
        unchecked {
            return self.total - self.closed[slot].total;
        }
    }
}
