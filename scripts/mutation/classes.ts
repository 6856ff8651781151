/**
 * The classes in which no mutant may survive.
 *
 * A mutant's words are the names of its contract and its function, and every name in the statement or modifier that it
 * changes. Of an `if` they are those in the condition, and the error that it raises. A mutant is in each class that has
 * one of its words, whether it loosens the guard or tightens it.
 */

interface Rule {
  /** Contracts, functions, modifiers, errors and variables. `*` stands for any letters. */
  readonly words: string;
  /** Words too. Besides, each write to one of these variables is dropped, as a mutant of its own. */
  readonly state: string;
}

const RULES = {
  "access control": {
    words: `only* sender CallerNot* CanOnlySelfCall NotPolicyOwner NotOperator BMC1Owners renounceOwnership
      NotService WrongService _relayedLink WrongLink fromPeer _maySpeakFor emitterHash UnknownNetwork NotSent
      isPeer NotPeer _isTo NotTheAggregator blacklist *NotAllowed _sourceOf whenNot* _guard _enforcePolicy
      OnlyRouter controller isQueryBy _isAssigned _isController _mayFail NotPauser checkSending _checkPeer enforce tryEnforce _enforce _evaluate`,
    state: `_owners _ownerCount relays _services _verifiers isTrusted _controller _feeAggregator _blacklist
      isAllowed _senders _sourceChains _callers _lenders _isFrozen _assigned _pauser _guardContract`,
  },
  quorum: {
    words: `Seals Epochs IconValidators verify checkedSigners _checkVotes WrongValidatorCount WrongValidators
      validatorsHash HeaderNotVerified _verifiedHeader NotParent BrokenLink JudgeTooLate NotTheAnchoredBlock
      HashClaims claims settle WrongProofNode _open NotAnchored proveLog _anchored topics`,
    state: `seen _validators _validatorsHash _validatorsSince _iconIds epochs`,
  },
  "replay protection": {
    words: `Sequence* expected nextHash WrongNextBMC WrongDestination nonce HeaderNotAboveOffset AlreadyAnchored
      isAnchored _clear Fates BlockTooOld NotPending nonReentrant delivering isProbe _receiveOnce current harvest`,
    state: `rxSeq txSeq seq _lastSn _lastHeight _height _verified received _received pending _lastReplied refundable
      _processed _states nonces _outboundNonces _messageCount _isDelivering anchors _generation _expectedLoan
      fates`,
  },
} satisfies Record<string, Rule>;

export type GuardClass = keyof typeof RULES;

export const CLASSES = Object.keys(RULES) as GuardClass[];

function patternOf(words: string): RegExp {
  return new RegExp(`^(${words.replaceAll("*", "\\w*").split(/\s+/).join("|")})$`);
}

const PATTERNS = CLASSES.map((name) => [name, patternOf(`${RULES[name].words} ${RULES[name].state}`)] as const);
const STATE = patternOf(CLASSES.map((name) => RULES[name].state).join(" "));

export function classesOf(words: readonly string[]): GuardClass[] {
  return PATTERNS.filter(([, pattern]) => words.some((word) => pattern.test(word))).map(([name]) => name);
}

/** The rules' words that match none of `names`, as happens after a renaming. */
export function wordsMissingFrom(names: readonly string[]): string[] {
  const words = CLASSES.flatMap((name) => `${RULES[name].words} ${RULES[name].state}`.split(/\s+/));
  return words.filter((word) => {
    const pattern = patternOf(word);
    return !names.some((name) => pattern.test(name));
  });
}

export function isGuardedState(name: string): boolean {
  return STATE.test(name);
}
