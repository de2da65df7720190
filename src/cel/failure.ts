/** The expression cannot be judged. It is returned, not thrown, and its message holds no value from the check. */
export class WhenFailure {
  readonly message: string;

  constructor(message: string) {
    this.message = message;
  }
}

/** Text that a function cannot parse. The help may quote it, so it is shown only for a literal in the policy. */
export class BadText extends WhenFailure {
  readonly help: string;

  constructor(message: string, help: string) {
    super(message);
    this.help = help;
  }
}

export const tooCostly = new WhenFailure('the check ran out of budget');
export const notReadable = new WhenFailure('the value is unreadable');
/** In CEL an optional merely differs from every other value, so a forgotten `orValue` would make a deny miss. */
export const notUnwrapped = new WhenFailure('an optional is used in place of its value');
export const outOfRange = new WhenFailure('the value is out of range');

/** Thrown while compiling. The message is for the policy's author. */
export class ExpressionError extends Error {
  readonly offset: number;
  readonly help: string | undefined;

  constructor(offset: number, message: string, help?: string) {
    super(message);
    this.offset = offset;
    this.help = help;
  }
}
