// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {WrappedCoinFactory} from "./WrappedCoinFactory.sol";

/// @title A token service's coins, with their fees and limits, and its blacklist
/// @dev Invariants:
/// - A name, once registered, keeps its token, and no token has two names.
/// - The first coin is the chain's own.
abstract contract BTSCoins is Ownable2Step {
    enum Kind {
        Native,
        Held,
        Wrapped
    }

    struct Coin {
        address token;
        Kind kind;
        uint16 id;
        uint16 feeNumerator;
        uint256 fixedFee;
        uint256 limit;
        /// Of the service's balance, what is locked, refundable or accrued.
        uint128 reserved;
        uint128 accrued;
        string name;
    }

    uint256 internal constant NATIVE = 1;
    uint256 internal constant FEE_DENOMINATOR = 10_000;
    uint256 private constant MAX_NAME_BYTES = 128;

    WrappedCoinFactory private immutable FACTORY = new WrappedCoinFactory();

    /// @dev Ids count from 1.
    uint16 private _coinCount;
    mapping(uint256 id => Coin) private _coins;
    mapping(string name => uint256) private _ids;
    mapping(address token => bool) private _tokens;
    mapping(address account => bool) private _blacklist;

    event CoinRegistered(string name, address indexed token, bool isWrapped);
    event FeeRatioSet(string name, uint256 feeNumerator, uint256 fixedFee);
    event TokenLimitSet(string name, uint256 limit);
    event BlacklistSet(address indexed account, bool isListed);

    error InvalidCoinName(string name);
    error InvalidToken(address token);
    error UnregisteredCoin(string name);
    error InvalidFee();

    constructor(address owner_, string memory nativeName, uint256 feeNumerator, uint256 fixedFee) Ownable(owner_) {
        _add(nativeName, address(0), Kind.Native, feeNumerator, fixedFee);
    }

    /// @param _addr A token to hold in custody, or zero to deploy a wrapped one with this symbol and these decimals.
    function register(
        string memory _name,
        string calldata _symbol,
        uint8 _decimals,
        uint256 _feeNumerator,
        uint256 _fixedFee,
        address _addr
    ) external onlyOwner {
        address token = _addr == address(0) ? FACTORY.create(_name, _symbol, _decimals) : _addr;
        require(token.code.length != 0 && !_tokens[token], InvalidToken(token));
        _tokens[token] = true;
        _add(_name, token, _addr == address(0) ? Kind.Wrapped : Kind.Held, _feeNumerator, _fixedFee);
    }

    /// @notice The fee is `value * _feeNumerator / 10000 + _fixedFee`, taken out of the value.
    function setFeeRatio(string memory _name, uint256 _feeNumerator, uint256 _fixedFee) external onlyOwner {
        _setFee(_registered(_name), _feeNumerator, _fixedFee);
    }

    /// @notice The most of each coin in one transfer, out or in.
    function setTokenLimit(string[] memory _coinNames, uint256[] memory _tokenLimits) external onlyOwner {
        for (uint256 i = 0; i < _coinNames.length; ++i) _setLimit(_registered(_coinNames[i]), _tokenLimits[i]);
    }

    /// @notice A listed account can neither send nor receive. It still gets its refunds.
    function setBlacklisted(address _account, bool _isListed) external onlyOwner {
        _setBlacklisted(_account, _isListed);
    }

    function coinNames() external view returns (string[] memory names) {
        names = new string[](_coinCount);
        for (uint256 i = 0; i < names.length; ++i) names[i] = _nameOf(i + 1);
    }

    /// @return Its token. Zero for the chain's own coin, and for one that is not registered.
    function coinId(string memory _coinName) external view returns (address) {
        return _find(_coinName).token;
    }

    function isValidCoin(string memory _coinName) external view returns (bool) {
        return _find(_coinName).id != 0;
    }

    function getNativeCoinName() external view returns (string memory) {
        return _nameOf(NATIVE);
    }

    function feeRatio(string memory _name) external view returns (uint256 feeNumerator, uint256 fixedFee) {
        Coin storage coin = _find(_name);
        return (coin.feeNumerator, coin.fixedFee);
    }

    function tokenLimit(string memory _name) external view returns (uint256) {
        return _find(_name).limit;
    }

    function blacklist(address _account) public view returns (bool) {
        return _blacklist[_account];
    }

    function _setLimit(Coin storage coin, uint256 limit) internal {
        coin.limit = limit;
        emit TokenLimitSet(coin.name, limit);
    }

    function _setBlacklisted(address account, bool isListed) internal {
        _blacklist[account] = isListed;
        emit BlacklistSet(account, isListed);
    }

    /// @dev Its `id` is zero if there is none.
    function _find(string memory name) internal view returns (Coin storage) {
        return _coins[_ids[name]];
    }

    function _registered(string memory name) internal view returns (Coin storage coin) {
        coin = _find(name);
        require(coin.id != 0, UnregisteredCoin(name));
    }

    function _coin(uint256 id) internal view returns (Coin storage) {
        return _coins[id];
    }

    /// @dev Each place that copies a string out of storage takes over 100 bytes of code.
    function _nameOf(uint256 id) internal view returns (string memory) {
        return _coins[id].name;
    }

    function _lastCoinId() internal view returns (uint256) {
        return _coinCount;
    }

    function _add(string memory name, address token, Kind kind, uint256 feeNumerator, uint256 fixedFee) private {
        require(
            bytes(name).length != 0 && bytes(name).length <= MAX_NAME_BYTES && _ids[name] == 0,
            InvalidCoinName(name)
        );
        uint16 id = ++_coinCount;
        _ids[name] = id;
        Coin storage coin = _coins[id];
        (coin.token, coin.kind, coin.id, coin.limit) = (token, kind, id, type(uint256).max);
        coin.name = name;
        emit CoinRegistered(name, token, kind == Kind.Wrapped);
        _setFee(coin, feeNumerator, fixedFee);
    }

    function _setFee(Coin storage coin, uint256 feeNumerator, uint256 fixedFee) private {
        require(feeNumerator < FEE_DENOMINATOR && fixedFee <= type(uint120).max, InvalidFee());
        (coin.feeNumerator, coin.fixedFee) = (uint16(feeNumerator), fixedFee);
        emit FeeRatioSet(coin.name, feeNumerator, fixedFee);
    }
}
