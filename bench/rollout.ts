import { once } from 'node:events';
import { createWriteStream, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import { scratchFolder } from '../test/support/scratch.ts';
import type { Row } from './report.ts';
import type { Rig } from './rig.ts';

const million = 1_000_000;
const linesInChunk = 1000;
const start = Date.parse('2027-01-01T00:00:00Z');

/** 200 callers, each with 50 needs at 10 services in 20 namespaces. Every line has an id of its own, and half are denied. */
function lineAt(at: number, version: number): string {
  const [caller, need] = [at % 200, Math.floor(at / 200) % 50];
  const service = (caller + (need % 10) * 7) % 100;
  const namespace = `team-${service % 20}`;
  const allowed = Math.floor(at / 10_000) % 2 === 1;
  const details = {
    logVersion: 2,
    destination: `spiffe://cluster.local/ns/${namespace}/sa/service-${service}`,
    host: `service-${service}`,
    port: 8080,
    address: `10.0.0.${caller}`,
    mapping: 'default',
  };
  const id = `${at.toString(16).padStart(8, '0')}-0000-4000-8000-000000000000`;
  const line = JSON.stringify({
    level: 'info',
    time: new Date(start + at * 10).toISOString(),
    id,
    requestId: id,
    entryPoint: 'envoy',
    namespace,
    subject: `spiffe://cluster.local/ns/apps/sa/caller-${caller}`,
    resource: `/api/things-${need}/${at}`,
    action: need % 3 === 0 ? 'POST' : 'GET',
    ...(version > 1 && details),
    allowed,
    reason: allowed ? 'allowed' : 'no_match',
    policies: allowed ? [`${namespace}/everything`] : [],
    durationMs: 0.042,
    msg: 'decision',
  });
  return `[pod/ketogate-7d9c5b6f4-x2k8p/ketogate] ${line}\n`;
}

async function writeLog(file: string, version: number): Promise<string> {
  function* chunks(): Generator<string> {
    for (let from = 0; from < million; from += linesInChunk) {
      yield Array.from({ length: linesInChunk }, (_, at) => lineAt(from + at, version)).join('');
    }
  }
  await once(
    Readable.from(chunks())
      .pipe(createGzip({ level: 1 }))
      .pipe(createWriteStream(file)),
    'close',
  );
  return file;
}

/** `suggest` and `replay` on a million lines of gzip, and on that log ten times over. */
export async function measureRollout(rig: Rig): Promise<Row[]> {
  const folder = scratchFolder();
  const [log, oldLog] = [await writeLog(join(folder, 'new.gz'), 2), await writeLog(join(folder, 'old.gz'), 1)];
  const suggested = join(folder, 'suggested.yaml');
  const rows: Row[] = [];
  const measure = async (what: string, logs: string[], command: string, ...flags: string[]): Promise<string> => {
    const { stdout, stderr, figures } = await rig.command([command, ...logs, ...flags]);
    const used = (logs.length * million) / (command === 'suggest' ? 2 : 1);
    if (!stderr.includes(`used ${used} of`)) throw new Error(`${what} did not use ${used} lines: ${stderr}`);
    rows.push({ what, figures: { 'million lines': logs.length, ...figures } });
    return stdout;
  };
  const tenTimes = Array<string>(10).fill(log);
  writeFileSync(suggested, await measure('suggest', [log], 'suggest'));
  await measure('replay', [log], 'replay', '--policies', suggested);
  await measure('replay, lines of version 1', [oldLog], 'replay', '--policies', suggested);
  await measure('suggest', tenTimes, 'suggest');
  await measure('replay', tenTimes, 'replay', '--policies', suggested);
  return rows;
}
