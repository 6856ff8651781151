// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Asset} from "./BTSCodec.sol";

/// @title BTP's token service
/// @notice A coin is held on its home chain and wrapped on the others. A transfer takes three steps:
/// 1. The source locks it, with its fee: `TransferStart`.
/// 2. The destination pays or mints all of its coins, `TransferReceived`, or none. It decides once, and replies.
/// 3. The source ends it once, `TransferEnd`. It keeps the fee, and refunds the rest unless the reply was a success.
///
/// So a transfer is paid or refunded, and never both. It has no timeout: {inquire} gets a lost reply sent again.
/// The service trusts its peers in all that they say, within the limits of its guard.
interface IBTS {
    // For anyone.

    /// @param _to A BTP address on a peer, such as `btp://0x1.eth/0x…`.
    function transferNativeCoin(string memory _to) external payable;

    /// @notice The caller must have approved the value, of a wrapped coin too.
    function transfer(string memory _coinName, uint256 _value, string memory _to) external;

    /// @notice At most 15 coins, of which the value of the call is the last. They all arrive, or none.
    function transferBatch(string[] memory _coinNames, uint256[] memory _values, string memory _to) external payable;

    /// @notice Has the destination of a pending transfer respond again, or cancel the transfer if it has not arrived.
    /// Anyone may call, once an hour for each transfer.
    function inquire(uint256 _sn) external;

    /// @notice Pays the caller a refund that could not be paid at the time.
    function reclaim(string memory _coinName, uint256 _value) external;

    // For the owner, who cannot withdraw.

    /// @param _addr A token to hold in custody, or zero to deploy a wrapped one with this symbol and these decimals.
    function register(
        string memory _name,
        string memory _symbol,
        uint8 _decimals,
        uint256 _feeNumerator,
        uint256 _fixedFee,
        address _addr
    ) external;

    /// @notice The fee is `value * _feeNumerator / 10000 + _fixedFee`, taken out of the value.
    function setFeeRatio(string memory _name, uint256 _feeNumerator, uint256 _fixedFee) external;

    /// @notice The gas for paying out a coin, at the relay's cost, with all that its token and its recipient do. It is
    /// 150,000 at first, and a quarter of that where a batch names the coin again. A transfer that needs more is refused.
    function setPayoutGas(string memory _name, uint32 _gas) external;

    /// @notice A peer's token service is believed in all that it says, and so can mint and take whatever the guard allows.
    function setPeer(string memory _net, bool _isTrusted) external;

    /// @param _guard Zero for none: no limit on what is paid out, and no pause.
    function setGuard(IBTSGuard _guard) external;

    /// @notice Names the peer that may change the blacklist and the limits, as ICON does in its bridge. Empty for none.
    function setController(string memory _net) external;

    /// @param _aggregator A BTP address on a peer. Fees go nowhere else.
    function setFeeAggregator(string memory _aggregator) external;

    /// @notice Sends the aggregator the fees of the next 15 coins that have any, as a BMC's FeeGathering does. Each goes in
    /// a transfer of its own, so that one which is refused holds up no other.
    function gatherFees() external;

    /// @notice As {inquire}, but a destination that keeps no records has the transfer refunded, unless its response comes
    /// first. Only the owner can know that it has not arrived there and had its response lost.
    function probe(uint256 _sn) external;

    // For the owner and the controller.

    /// @notice The most of each coin in one transfer, out or in.
    function setTokenLimit(string[] memory _coinNames, uint256[] memory _tokenLimits) external;

    /// @notice A listed account can neither send nor receive. It still gets its refunds.
    function setBlacklisted(address _account, bool _isListed) external;

    // Views.

    /// @return usable As much of `userBalance` as the service is approved for. Zero for the chain's own coin.
    /// @return locked In transfers that have no answer yet, fees included.
    /// @return refundable For {reclaim}.
    /// @return userBalance What the account itself holds.
    function balanceOf(
        address _owner,
        string memory _coinName
    ) external view returns (uint256 usable, uint256 locked, uint256 refundable, uint256 userBalance);

    /// @notice The first is the chain's own.
    function coinNames() external view returns (string[] memory);

    /// @return Its token. Zero for the chain's own coin, and for one that is not registered.
    function coinId(string memory _coinName) external view returns (address);

    function isValidCoin(string memory _coinName) external view returns (bool);

    /// @return The account that other chains mean by `_text`. Zero if it is none.
    function accountOf(string memory _text) external view returns (address);

    function controller() external view returns (string memory);

    function hasPendingRequest() external view returns (bool);
}

/// @title What a token service asks before coins leave or arrive
interface IBTSGuard {
    /// @notice Called with each payment, and undone if that fails.
    function recordPayout(Asset[] calldata assets) external;

    /// @notice Reverts if no transfer may be sent.
    function checkSending() external view;

    /// @return problem Why a transfer that has come in must be refused. Empty if it may be paid.
    function checkPayout(Asset[] calldata assets) external view returns (string memory problem);
}
