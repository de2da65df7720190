import { quote } from '../input/problem.ts';
import { ExpressionError } from './failure.ts';

/** Functions of cel-go's extensions, Kubernetes, Cerbos and Google Cloud that a `when` lacks, and what serves instead. */
const functions: readonly (readonly [names: string, help?: string])[] = [
  ['existsOne', 'write exists_one'],
  ['transformList transformMap transformMapEntry', 'use map() or filter(), with one variable'],
  ['find findAll extract', 'use matches() or split()'],
  ['isSorted sum min max slice flatten distinct sort sortBy'],
  ['includes', 'write "value" in the list'],
  ['url isURL getScheme getHost getHostname getPort getEscapedPath getQuery', 'read the fields of request'],
  ['quantity isQuantity isInteger asInteger asApproximateFloat sign add sub'],
  ['semver isSemver major minor patch isGreaterThan isLessThan compareTo'],
  ['validate isMask'],
  ['hasIntersection intersect except hasAny', 'use sets.intersects() or filter()'],
  ['isSubset hasOnly hasAll', 'use sets.contains()'],
  ['inIPAddrRange inIpRange', 'write cidr("10.0.0.0/8").containsIP(request.address)'],
  ['lower upper', 'use lowerAscii() or upperAscii()'],
  ['timeSince', 'subtract the timestamp from now'],
  ['base64Decode urlDecode urlDecodeUni utf8ToUnicode'],
];

/** Every function of these is unsupported. */
const namespaces = ['authorizer', 'base64', 'cel', 'format', 'json', 'jsonpatch', 'lists', 'math', 'proto', 'regex'];

export function isUnsupportedNamespace(name: string): boolean {
  return namespaces.includes(name);
}

export function unsupported(offset: number, what: string, help?: string): ExpressionError {
  return new ExpressionError(offset, `${what} is not supported`, help);
}

/** For a well-known name, which would otherwise be taken for a typo. */
export function unsupportedFunction(offset: number, name: string): ExpressionError | undefined {
  const found = functions.find(([names]) => names.split(' ').includes(name));
  if (!found && !isUnsupportedNamespace(/^(\w+)\./.exec(name)?.[1] ?? '')) return undefined;
  return unsupported(offset, `the function ${quote(name)}`, found?.[1]);
}
