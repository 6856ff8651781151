// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {ExactTransfer} from "../../../libraries/ExactTransfer.sol";
import {Asset} from "./BTSCodec.sol";
import {BTSCoins} from "./BTSCoins.sol";
import {IBTS} from "./IBTS.sol";
import {WrappedCoin} from "./WrappedCoin.sol";

/// @title What a token service holds, and for whom
/// @dev Invariants, for each coin:
/// 1. `reserved` is the sum of what is locked, refundable and accrued, and the service's balance is at least that. The
///    rest backs what is wrapped on other chains, and it alone pays transfers that come in.
/// 2. The balance rises by exactly what is taken and falls by exactly what is paid, or the transfer is undone. So a token
///    that takes a fee on the way in is refused, and one that takes it on the way out does so from its recipient.
/// 3. The books are written before a token or a recipient is called.
/// 4. A transfer that comes in spends on it no more than its `payoutGas`, and a quarter for each time that it is named
///    again, since a second payment to the same account is cheap.
abstract contract BTSCustody is BTSCoins, ReentrancyGuardTransient {
    struct Holding {
        uint128 locked;
        uint128 refundable;
    }

    /// @dev One coin of a transfer that is under way. `value` is net of the fee.
    struct Part {
        uint16 coinId;
        uint120 value;
        uint120 fee;
    }

    uint256 internal constant MAX_VALUE = type(uint120).max;
    /// @dev For paying a refund unasked. One that takes more waits for {reclaim}.
    uint256 private constant REFUND_GAS = 150_000;
    /// @dev What is kept back from a payment, to finish the message after it.
    uint256 internal constant FINISHING_GAS = 150_000;

    mapping(address account => mapping(uint256 coinId => Holding)) private _holdings;

    event Refunded(address indexed account, string coinName, uint256 value);

    error CallerNotSelf();
    error NotRefundable(uint256 value, uint256 refundable);
    error PaymentFailed();

    modifier onlySelf() {
        _checkSelf();
        _;
    }

    /// @inheritdoc IBTS
    function reclaim(string memory _coinName, uint256 _value) external nonReentrant {
        _refund(msg.sender, _registered(_coinName), _value);
    }

    /// @dev A call frame of its own, so that a failure undoes this payment and nothing else.
    function payRefund(address account, uint256 id, uint256 value) external onlySelf {
        _refund(account, _coin(id), value);
    }

    /// @dev Likewise for all the coins of a transfer that has come in.
    function payTransfer(address to, Asset[] memory assets) external onlySelf {
        if (address(guard()) != address(0)) guard().recordPayout(assets);
        for (uint256 i = 0; i < assets.length; ++i) {
            Asset memory asset = assets[i];
            Coin storage coin = _find(asset.coinName);
            uint256 gasLimit = coin.payoutGas;
            for (uint256 j = 0; j < i; ++j) if (_find(assets[j].coinName).id == coin.id) gasLimit = coin.payoutGas >> 2;
            require(_callSelf(gasLimit, abi.encodeCall(this.payCoin, (to, coin.id, asset.value))), PaymentFailed());
        }
    }

    /// @dev And for one of them, so that its gas is bounded.
    function payCoin(address to, uint256 id, uint256 value) external onlySelf {
        Coin storage coin = _coin(id);
        if (coin.kind == Kind.Wrapped) return WrappedCoin(coin.token).mint(to, value);
        require(_balanceOf(coin, address(this)) >= coin.reserved + value, PaymentFailed());
        _pay(coin, to, value);
    }

    function balanceOfBatch(
        address _owner,
        string[] memory _coinNames
    )
        external
        view
        returns (
            uint256[] memory usable,
            uint256[] memory locked,
            uint256[] memory refundable,
            uint256[] memory userBalance
        )
    {
        uint256 count = _coinNames.length;
        (usable, locked, refundable, userBalance) = (_zeros(count), _zeros(count), _zeros(count), _zeros(count));
        for (uint256 i = 0; i < count; ++i)
            (usable[i], locked[i], refundable[i], userBalance[i]) = balanceOf(_owner, _coinNames[i]);
    }

    function getAccumulatedFees() external view returns (Asset[] memory fees) {
        fees = new Asset[](_lastCoinId());
        for (uint256 i = 0; i < fees.length; ++i) fees[i] = Asset(_nameOf(i + 1), _coin(i + 1).accrued);
    }

    /// @inheritdoc IBTS
    function balanceOf(
        address _owner,
        string memory _coinName
    ) public view returns (uint256 usable, uint256 locked, uint256 refundable, uint256 userBalance) {
        Coin storage coin = _find(_coinName);
        if (coin.id == 0) return (0, 0, 0, 0);
        Holding storage holding = _holdings[_owner][coin.id];
        (locked, refundable, userBalance) = (holding.locked, holding.refundable, _balanceOf(coin, _owner));
        if (coin.kind != Kind.Native)
            usable = Math.min(userBalance, IERC20(coin.token).allowance(_owner, address(this)));
    }

    /// @dev The most in one transfer.
    function _limitOf(Coin storage coin) internal view returns (uint256) {
        return Math.min(coin.limit, MAX_VALUE);
    }

    /// @dev The chain's own coin has come with the call.
    function _lock(Coin storage coin, uint120 gross) internal {
        coin.reserved += gross;
        _holdings[msg.sender][coin.id].locked += gross;
        if (coin.kind == Kind.Native) return;
        uint256 before = _balanceOf(coin, msg.sender);
        ExactTransfer.pull(IERC20(coin.token), msg.sender, address(this), gross);
        // A token that charges its sender on top could never be paid out again.
        require(_balanceOf(coin, msg.sender) + gross >= before, PaymentFailed());
    }

    /// @dev Turns as much of a coin's fees as one transfer takes into a transfer of the service's own.
    function _lockFees(Coin storage coin) internal returns (uint120 value) {
        value = uint120(Math.min(coin.accrued, MAX_VALUE));
        coin.accrued -= value;
        _holdings[address(this)][coin.id].locked += value;
    }

    /// @dev Calls no code but a wrapped coin's, and cannot fail. The fee is kept either way.
    function _unlock(address from, Part memory part, bool hasArrived) internal {
        Coin storage coin = _coin(part.coinId);
        Holding storage holding = _holdings[from][part.coinId];
        holding.locked -= part.value + part.fee;
        coin.accrued += part.fee;
        if (hasArrived) {
            coin.reserved -= part.value;
            if (coin.kind == Kind.Wrapped) WrappedCoin(coin.token).burn(part.value);
        } else if (from == address(this)) {
            coin.accrued += part.value;
        } else {
            holding.refundable += part.value;
        }
    }

    /// @dev Cannot fail. What is not paid stays refundable.
    function _tryRefund(address account, Part memory part) internal {
        if (gasleft() > REFUND_GAS + FINISHING_GAS)
            _callSelf(REFUND_GAS, abi.encodeCall(this.payRefund, (account, part.coinId, part.value)));
    }

    function _callSelf(uint256 gasLimit, bytes memory data) internal returns (bool success) {
        // Reads `data` and copies nothing back, so that no token can make its failure dear.
        assembly ("memory-safe") {
            success := call(gasLimit, address(), 0, add(data, 0x20), mload(data), 0, 0)
        }
    }

    function _checkSelf() private view {
        require(msg.sender == address(this), CallerNotSelf());
    }

    function _refund(address account, Coin storage coin, uint256 value) private {
        Holding storage holding = _holdings[account][coin.id];
        require(value <= holding.refundable, NotRefundable(value, holding.refundable));
        holding.refundable -= uint128(value);
        coin.reserved -= uint128(value);
        emit Refunded(account, _nameOf(coin.id), value);
        _pay(coin, account, value);
    }

    function _pay(Coin storage coin, address to, uint256 value) private {
        if (coin.kind == Kind.Native) {
            require(LowLevelCall.callNoReturn(to, value, ""), PaymentFailed());
        } else {
            uint256 expected = _balanceOf(coin, address(this)) - value;
            SafeERC20.safeTransfer(IERC20(coin.token), to, value);
            require(_balanceOf(coin, address(this)) == expected, PaymentFailed());
        }
    }

    function _balanceOf(Coin storage coin, address account) private view returns (uint256) {
        return coin.kind == Kind.Native ? account.balance : IERC20(coin.token).balanceOf(account);
    }

    function _zeros(uint256 count) private pure returns (uint256[] memory) {
        return new uint256[](count);
    }
}
