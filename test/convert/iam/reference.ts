import { BlockList, isIP } from 'node:net';

export interface Request {
  action: string;
  resource: string;
  context: Record<string, string | boolean>;
}

const many = (value: any): any[] => [value].flat();

/** `mayTakeColon` says whether the wildcard at a place of the pattern may match a ":". */
function like(pattern: string, text: string, mayTakeColon?: (at: number, signs: string[]) => boolean): boolean {
  const [signs, characters] = [[...pattern], [...text]];
  const from = (p: number, t: number): boolean => {
    if (p === signs.length) return t === characters.length;
    const isWild = signs[p] === '*' || signs[p] === '?';
    const takes =
      t < characters.length &&
      (isWild ? characters[t] !== ':' || (mayTakeColon?.(p, signs) ?? true) : signs[p] === characters[t]);
    return signs[p] === '*' ? from(p + 1, t) || (takes && from(p, t + 1)) : takes && from(p + 1, t + 1);
  };
  return from(0, 0);
}

/** A Deny is read as AWS's simulator reads it, and an Allow as the manual does. */
function resourceMatches(pattern: string, resource: string, effect: string): boolean {
  if (effect === 'Deny') return like(pattern, resource);
  const inLastSegment = (at: number, signs: string[]) => signs.slice(0, at).filter((sign) => sign === ':').length >= 5;
  const endsSegment = (at: number, signs: string[]) => signs[at] === '*' && (signs[at + 1] ?? ':') === ':';
  return like(pattern, resource, (at, signs) => pattern === '*' || inLastSegment(at, signs) || endsSegment(at, signs));
}

function arnLike(pattern: string, value: string): boolean {
  const segments = (arn: string) => /^([^:]*):([^:]*):([^:]*):([^:]*):([^:]*):(.*)$/s.exec(arn)?.slice(1);
  const values = segments(value);
  return values !== undefined && segments(pattern)!.every((segment, at) => like(segment, values[at]!));
}

function inRange(range: string, address: string): boolean {
  const [base, bits] = range.split('/') as [string, string?];
  const family = isIP(base) === 4 ? 'ipv4' : 'ipv6';
  const list = new BlockList();
  list.addSubnet(base, Number(bits ?? (family === 'ipv4' ? 32 : 128)), family);
  return isIP(address) === isIP(base) && list.check(address, family);
}

const operators: Record<string, (wanted: string, value: string) => boolean> = {
  StringEquals: (wanted, value) => wanted === value,
  StringEqualsIgnoreCase: (wanted, value) => wanted.toLowerCase() === value.toLowerCase(),
  StringLike: (wanted, value) => like(wanted, value),
  ArnEquals: arnLike,
  ArnLike: arnLike,
  Bool: (wanted, value) => wanted === value,
  IpAddress: inRange,
};

function applies({ Effect, Action, Resource, Condition = {} }: any, { action, resource, context }: Request): boolean {
  const valueOf = (key: string) =>
    Object.entries(context).find(([name]) => name.toLowerCase() === key.toLowerCase())?.[1];
  return (
    many(Action).some((pattern) => like(pattern.toLowerCase(), action.toLowerCase())) &&
    many(Resource).some((pattern) => resourceMatches(pattern, resource, Effect)) &&
    Object.entries<object>(Condition).every(([operator, keys]) =>
      Object.entries(keys).every(([key, wanted]) => {
        const value = valueOf(key);
        return value !== undefined && many(wanted).some((one) => operators[operator]!(String(one), String(value)));
      }),
    )
  );
}

/** IAM's evaluation, written as plainly as its documentation, and with none of our patterns. */
export function referenceReason(policy: any, request: Request): string {
  const effects = many(policy.Statement)
    .filter((one) => applies(one, request))
    .map(({ Effect }) => Effect);
  if (effects.includes('Deny')) return 'explicit_deny';
  return effects.length > 0 ? 'allowed' : 'no_match';
}
