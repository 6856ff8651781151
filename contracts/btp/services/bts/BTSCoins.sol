// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {IBTS, IBTSGuard} from "./IBTS.sol";
import {WrappedCoinFactory} from "./WrappedCoinFactory.sol";

/// @title A token service's coins, with their fees and limits, its blacklist and its guard
/// @dev Invariants:
/// - A name, once registered, keeps its token, and no token has two names.
/// - The first coin is the chain's own.
abstract contract BTSCoins is IBTS, Ownable2Step {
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
        uint32 payoutGas;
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
    uint32 private constant DEFAULT_PAYOUT_GAS = 150_000;

    WrappedCoinFactory private immutable FACTORY = new WrappedCoinFactory();

    /// @dev Ids count from 1.
    uint16 private _coinCount;
    IBTSGuard private _guardContract;
    mapping(uint256 id => Coin) private _coins;
    mapping(string name => uint256) private _ids;
    mapping(address token => bool) private _tokens;
    mapping(address account => bool) private _blacklist;

    event CoinRegistered(string name, address indexed token, bool isWrapped);
    event FeeRatioSet(string name, uint256 feeNumerator, uint256 fixedFee);
    event TokenLimitSet(string name, uint256 limit);
    event PayoutGasSet(string name, uint256 gas);
    event GuardSet(address guard);
    event BlacklistSet(address indexed account, bool isListed);

    error InvalidCoinName(string name);
    error InvalidToken(address token);
    error UnregisteredCoin(string name);
    error InvalidFee();

    modifier onlyOwnerOrController() {
        if (!_isController(msg.sender)) _checkOwner();
        _;
    }

    constructor(address owner_, string memory nativeName, uint256 feeNumerator, uint256 fixedFee) Ownable(owner_) {
        _add(nativeName, address(0), Kind.Native, feeNumerator, fixedFee);
    }

    /// @inheritdoc IBTS
    function register(
        string memory _name,
        string memory _symbol,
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

    /// @inheritdoc IBTS
    function setFeeRatio(string memory _name, uint256 _feeNumerator, uint256 _fixedFee) external onlyOwner {
        _setFee(_name, _feeNumerator, _fixedFee);
    }

    /// @inheritdoc IBTS
    function setPayoutGas(string memory _name, uint32 _gas) external onlyOwner {
        _registered(_name).payoutGas = _gas;
        emit PayoutGasSet(_name, _gas);
    }

    /// @inheritdoc IBTS
    function setGuard(IBTSGuard _guard) external onlyOwner {
        _guardContract = _guard;
        emit GuardSet(address(_guard));
    }

    /// @inheritdoc IBTS
    function setTokenLimit(string[] memory _coinNames, uint256[] memory _tokenLimits) external onlyOwnerOrController {
        for (uint256 i = 0; i < _coinNames.length; ++i) {
            (string memory name, uint256 limit) = (_coinNames[i], _tokenLimits[i]);
            _registered(name).limit = limit;
            emit TokenLimitSet(name, limit);
        }
    }

    /// @inheritdoc IBTS
    function setBlacklisted(address _account, bool _isListed) external onlyOwnerOrController {
        _blacklist[_account] = _isListed;
        emit BlacklistSet(_account, _isListed);
    }

    /// @inheritdoc IBTS
    function coinNames() external view returns (string[] memory names) {
        names = new string[](_coinCount);
        for (uint256 i = 0; i < names.length; ++i) names[i] = _nameOf(i + 1);
    }

    /// @inheritdoc IBTS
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

    function payoutGas(string memory _name) external view returns (uint256) {
        return _find(_name).payoutGas;
    }

    function blacklist(address _account) public view returns (bool) {
        return _blacklist[_account];
    }

    function guard() public view returns (IBTSGuard) {
        return _guardContract;
    }

    /// @dev Whether it acts for the controller.
    function _isController(address account) internal view virtual returns (bool);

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

    function _nameOf(uint256 id) internal view returns (string memory) {
        return _load(_coin(id).name);
    }

    function _lastCoinId() internal view returns (uint256) {
        return _coinCount;
    }

    /// @dev Each place that copies a string out of storage takes over 100 bytes of code.
    function _load(string storage text) internal pure returns (string memory) {
        return text;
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
        (coin.payoutGas, coin.name) = (DEFAULT_PAYOUT_GAS, name);
        emit CoinRegistered(name, token, kind == Kind.Wrapped);
        _setFee(name, feeNumerator, fixedFee);
    }

    function _setFee(string memory name, uint256 feeNumerator, uint256 fixedFee) private {
        Coin storage coin = _registered(name);
        require(feeNumerator < FEE_DENOMINATOR && fixedFee <= type(uint120).max, InvalidFee());
        (coin.feeNumerator, coin.fixedFee) = (uint16(feeNumerator), fixedFee);
        emit FeeRatioSet(name, feeNumerator, fixedFee);
    }
}
