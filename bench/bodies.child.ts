// Measures what an MCP call adds to a whole check from Envoy, from its bytes to those of the answer, in CPU time.
import type { PolicySpec } from '../src/policy/model.ts';
import { allowingAuthorizer } from './allowing-authorizer.ts';
import { median } from './statistics.ts';
import { workload } from './workloads.ts';

export interface BodiesInput {
  readonly rules: readonly PolicySpec[];
  /** Each is a mapping as it is written, and an encoded `CheckRequest` in base64. */
  readonly cases: readonly { readonly mapping: object; readonly message: string }[];
}

const { rules, cases } = JSON.parse(process.argv[2] ?? '') as BodiesInput;
const checksInRound = 500;

/** A round gives the microseconds of one check. */
async function roundOf({ mapping, message }: BodiesInput['cases'][number]): Promise<() => number> {
  const authorizer = await allowingAuthorizer(mapping, [...rules, ...workload('groups', 1000).policies]);
  const bytes = Buffer.from(message, 'base64');
  return () => {
    const start = process.cpuUsage();
    for (let n = 0; n < checksInRound; n++) {
      if (authorizer.check(bytes) instanceof Promise) throw new Error('a small body should be judged at once');
    }
    const { user, system } = process.cpuUsage(start);
    return (user + system) / checksInRound;
  };
}

async function main(): Promise<void> {
  const rounds = await Promise.all(cases.map(roundOf));
  const timings = Array.from({ length: 120 }, () => rounds.map((round) => round())).slice(60);
  console.log(JSON.stringify(rounds.map((_, at) => median(timings.map((timing) => timing[at] ?? NaN)))));
}

void main();
