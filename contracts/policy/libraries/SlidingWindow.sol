// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

uint256 constant GROUPS = 32;
// A period touches one group more than it holds, and one slot is that of the expired total.
uint256 constant RING = GROUPS + 2;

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

    /// @dev The first three are the open group. Closed ones that may still count are `count` from `oldest` on, and the
    /// slot before them has the total of all that do not.
    struct Window {
        uint40 first;
        uint40 last;
        uint160 total;
        uint8 oldest;
        uint8 count;
        Group[RING] closed;
    }

    /// @notice The latest time that has left a window.
    /// @param earlier The horizon as of the last change of the period, so that a longer one brings nothing back.
    function horizonOf(uint256 period, uint256 earlier) internal view returns (uint40) {
        // A time has 40 bits for 30,000 years.
        return uint40(Math.max(Math.saturatingSub(block.timestamp, period), earlier));
    }

    function add(Window storage self, uint128 amount, uint256 period, uint256 horizon) internal {
        uint40 time = uint40(block.timestamp);
        if (self.last == 0) self.first = time;
        else if ((time - self.first) * GROUPS >= period) _close(self, horizon, time);
        self.last = time;
        // A window would need 2^32 uses of the largest amount for the wrap to show.
        unchecked {
            self.total += amount;
        }
    }

    /// @return least Leaves out a group that is partly outside the window.
    /// @return most Counts all of it.
    function used(Window storage self, uint256 horizon) internal view returns (uint256 least, uint256 most) {
        if (self.last <= horizon) return (0, 0);
        (uint256 oldest, uint256 count) = _live(self, horizon);
        Group memory edge = count == 0 ? Group(self.first, self.last, self.total) : self.closed[oldest];
        // See `Group.total`.
        unchecked {
            most = self.total - self.closed[(oldest + RING - 1) % RING].total;
            least = edge.first <= horizon ? self.total - edge.total : most;
        }
    }

    /// @dev Closes the open group, and opens one at `time`.
    function _close(Window storage self, uint256 horizon, uint40 time) private {
        (uint256 oldest, uint256 count) = _live(self, horizon);
        if (count == RING - 1) {
            // The ring is full only after the period has grown. The two oldest groups, which are short, become one.
            uint256 next = (oldest + 1) % RING;
            self.closed[next].first = self.closed[oldest].first;
            self.closed[oldest] = self.closed[(oldest + RING - 1) % RING];
            (oldest, count) = (next, count - 1);
        }
        self.closed[(oldest + count) % RING] = Group(self.first, self.last, self.total);
        (self.oldest, self.count, self.first) = (uint8(oldest), uint8(count + 1), time);
    }

    /// @dev The closed groups that have not left. Mostly none has, or one, so the search begins with the first two.
    function _live(Window storage self, uint256 horizon) private view returns (uint256 oldest, uint256 count) {
        (oldest, count) = (self.oldest, self.count);
        (uint256 gone, uint256 high) = (0, count);
        while (gone < high) {
            uint256 probe = gone < 2 ? gone : (gone + high) / 2;
            if (self.closed[(oldest + probe) % RING].last <= horizon) gone = probe + 1;
            else high = probe;
        }
        return ((oldest + gone) % RING, count - gone);
    }
}
