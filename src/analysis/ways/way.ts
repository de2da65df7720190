import type { Operand } from '../../policy/formula/operand.ts';
import type { Flavor } from '../../policy/model.ts';
import type { Example } from '../example.ts';
import type { Goal, Model } from '../goal.ts';
import type { Space } from '../solver.ts';
import type { Place } from './place.ts';

export const vias = ['rest', 'keto', 'proxy'] as const;
export type Via = (typeof vias)[number];

/** One spelling of a check. */
export interface Reading {
  /** Where the check has this spelling. */
  readonly exists: Goal;
  placeOf(operand: Operand): Place;
}

/** The checks that can come into one namespace by one way, such as "from a proxy, with a token". */
export interface Way extends Space {
  readonly namespace: string;
  /** Of a route of Keto. */
  readonly flavor?: Flavor | undefined;
  /** Holds for all of its checks. */
  readonly given: Goal;
  readonly asSent: Reading;
  /** What a deny of this flavor is tried on. */
  readingsFor(flavor: Flavor): readonly Reading[];
  /** The ordinary checks among these, of which examples are easier to make. It proves nothing. */
  readonly ordinary?: Way;
  /** Why it may hold checks of which no example can be made. */
  readonly caveat?: string | undefined;
  /** What an example must also meet, to lead to the resource and action of this model. */
  inverse?(model: Model): Goal;
  exampleOf(model: Model): Example;
}

/** The checks that an analysis is about. */
export interface Scope {
  readonly vias: readonly Via[];
  /** Checks are made from this time on. */
  readonly from: number;
  /** Whether `from` was asked for, so that every example has to name its time. */
  readonly isTimeGiven?: boolean | undefined;
  /** Without a config, the identity sources are not known, so a proxy's callers may have tokens too. */
  readonly hasConfig: boolean;
}
