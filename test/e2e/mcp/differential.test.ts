import fc from 'fast-check';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { expect, it } from 'vitest';
import { WhenFailure } from '../../../src/cel/failure.ts';
import { MapView } from '../../../src/cel/values.ts';
import { parseIfJson } from '../../../src/net/http.ts';
import { requestOf } from '../../../src/request/described-request.ts';
import { anyMessage } from '../../request/body/random-bodies.ts';
import { mapperOf, web } from '../../request/mapped.ts';
import { scaled } from '../../support/depth.ts';
import { mustRun } from '../../support/process.ts';

/** Whether all that a policy can read of our value is the same in a parser's. */
function agrees(ours: unknown, theirs: any): boolean {
  if (ours instanceof WhenFailure) return true;
  if (Array.isArray(ours)) return ours.length === theirs.length && ours.every((item, at) => agrees(item, theirs[at]));
  if (!(ours instanceof MapView)) return isDeepStrictEqual(ours, theirs);
  const keys = ours.keys() as string[];
  return (
    isDeepStrictEqual(keys.toSorted(), Object.keys(theirs).sort()) &&
    keys.every((key) => agrees(ours.get(key), theirs[key]))
  );
}

const callIn = (message: any) => ({
  method: message?.method,
  name: message?.params?.name,
  args: message?.params?.arguments ?? {},
});

it('where a body is accepted, JSON.parse and Go read the same call as we do', async () => {
  const seed = Date.now();
  const bodies = fc.sample(anyMessage, { numRuns: scaled(60_000), seed });
  const input = bodies.map((body) => `${body.toString('base64')}\n`).join('');
  const inGo = (await mustRun('go', ['run', '.'], { cwd: join(import.meta.dirname, 'go-reader'), input })).split('\n');
  const mapper = mapperOf({ routes: [{ path: '/mcp', body: 'mcp' }] });
  const request = requestOf({
    method: 'POST',
    path: '/mcp',
    principal: web,
    headers: { 'content-type': 'application/json' },
  });
  const seen = { accepted: 0, refusedWhereTheyDiffer: 0 };

  for (const [at, body] of bodies.entries()) {
    const mapped = await mapper.map({ ...request, body: () => body });
    const [js, go] = [callIn(parseIfJson(body.toString())), callIn(JSON.parse(inGo[at]!))];
    if (mapped.kind !== 'check') {
      if (js.name && go.name && js.name !== go.name) seen.refusedWhereTheyDiffer++;
      continue;
    }
    const ours = mapped.check.context.mcp!;
    // Go runs nothing if it cannot fit a message into its struct, as with a ping whose `name` is a number.
    const readings = inGo[at] === 'null' ? [js] : [js, go];
    const isCall = ours.method === 'tools/call';
    const isSame = ({ method, name, args }: typeof js) =>
      method === ours.method && (!isCall || (name === ours.name && agrees(ours.arguments, args)));
    expect(readings.every(isSame), `seed ${seed}: ${body.toString()}`).toBe(true);
    if (isCall && readings.length === 2) seen.accepted++;
  }
  // The bodies do reach both sides of the line.
  expect(seen.accepted).toBeGreaterThan(bodies.length / 10);
  expect(seen.refusedWhereTheyDiffer).toBeGreaterThan(bodies.length / 1000);
});
