// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

/// @title A BMC's owners. Each one alone has every power.
/// @dev Invariant: there is at least one owner.
abstract contract BMC1Owners {
    mapping(address account => bool) private _owners;
    uint256 private _ownerCount;

    event OwnerAdded(address indexed owner);
    event OwnerRemoved(address indexed owner);

    error NotOwner(address account);
    error InvalidOwner(address account);
    error LastOwner(address account);

    modifier onlyOwner() {
        _checkOwner(msg.sender);
        _;
    }

    constructor(address owner) {
        _addOwner(owner);
    }

    function addOwner(address _owner) external onlyOwner {
        _addOwner(_owner);
    }

    function removeOwner(address _owner) external onlyOwner {
        _checkOwner(_owner);
        require(_ownerCount > 1, LastOwner(_owner));
        _owners[_owner] = false;
        --_ownerCount;
        emit OwnerRemoved(_owner);
    }

    function isOwner(address _owner) external view returns (bool) {
        return _owners[_owner];
    }

    function _addOwner(address owner) private {
        require(owner != address(0) && !_owners[owner], InvalidOwner(owner));
        _owners[owner] = true;
        ++_ownerCount;
        emit OwnerAdded(owner);
    }

    function _checkOwner(address account) private view {
        require(_owners[account], NotOwner(account));
    }
}
