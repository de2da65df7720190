/** A value that is there but cannot be read, such as a malformed host. No condition on it can be judged. */
export const unreadable = Symbol('unreadable');
export type Unreadable = typeof unreadable;
