import { comparisons } from './comparison.ts';
import { WhenFailure } from './failure.ts';
import { formatFunctions } from './format.ts';
import { networkFunctions } from './network.ts';
import { optionalFunctions } from './optionals.ts';
import type { Overload, Implementation } from './overload.ts';
import { setFunctions } from './sets.ts';
import { arithmetic, conversions, sizes } from './standard.ts';
import { stringFunctions } from './strings.ts';
import { timeFunctions } from './time.ts';
import { kindOf, type List } from './values.ts';

/** An overload with its signature taken apart. A method's receiver is its first parameter. */
export interface Declared extends Overload {
  readonly name: string;
  readonly isMethod: boolean;
  readonly parameters: readonly string[];
}

/** `ip.isCanonical(text)` is written like a method, but its name holds the dot. */
export const namespaces = ['ip', 'optional', 'sets', 'strings'];

function declare(overload: Overload): Declared {
  const [, owner = '', name = '', list = ''] = /^(?:(\w+)\S*\.)?([^(]+)\((.*)\)/.exec(overload.signature) ?? [];
  const parameters = list === '' ? [] : list.split(', ');
  if (owner === '') return { ...overload, name, isMethod: false, parameters };
  if (namespaces.includes(owner)) return { ...overload, name: `${owner}.${name}`, isMethod: false, parameters };
  return { ...overload, name, isMethod: true, parameters: [owner, ...parameters] };
}

const groups = [
  comparisons,
  arithmetic,
  sizes,
  conversions,
  stringFunctions,
  formatFunctions,
  timeFunctions,
  networkFunctions,
  optionalFunctions,
  setFunctions,
];
let declared: readonly Declared[] | undefined;

export function allOverloads(): readonly Declared[] {
  return (declared ??= groups.flatMap((group) => group()).map(declare));
}

let declaredStrictly: readonly Declared[] | undefined;

/** The functions that compare, in the form that they take for the values of a body. */
export function strictOverloads(): readonly Declared[] {
  return (declaredStrictly ??= [...comparisons(true), ...setFunctions(true)].map(declare));
}

function accepts({ parameters }: Declared, args: List): boolean {
  for (let at = 0; at < parameters.length; at++) {
    if (parameters[at] !== 'dyn' && parameters[at] !== kindOf(args[at] ?? null)) return false;
  }
  return true;
}

/** Chooses by the values, since the type of a claim is not known sooner. */
export function dispatch(name: string, overloads: readonly Declared[]): Implementation {
  return (budget, ...args) => {
    for (const overload of overloads) if (accepts(overload, args)) return overload.run(budget, ...args);
    return new WhenFailure(`"${name}" does not take ${args.map(kindOf).join(' and ')}`);
  };
}
