// Measures one library on one shape and size, in a process of its own so that no run warms or crowds another.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type * as Ketogate from '../src/library/api.ts';
import { loadCasbin, loadCedar, type Decide } from './library-peers.ts';
import type { ShapeName } from './shapes.ts';
import { median, quantile } from './statistics.ts';
import { workload, type Case, type Workload } from './workloads.ts';

export interface LibraryRun {
  readonly name: 'ketogate' | 'Casbin' | 'Cedar';
  /** The folder from which the package is resolved. */
  readonly from: string;
  readonly shape: ShapeName;
  readonly policies: number;
  /** A file with the same policies. */
  readonly manifests: string;
}

export interface LibraryResult {
  /** In microseconds. */
  readonly check: number;
  readonly checkP99: number;
  readonly checks: number;
  /** In seconds. */
  readonly load: number;
}

const milliseconds = { warmUp: 1000, timed: 1000 };
/** One of each kind, however slow they are. */
const fewestChecks = 4;

const run = JSON.parse(process.argv[2] ?? '') as LibraryRun;
const load = createRequire(join(run.from, 'app.js'));

async function loadKetogate(): Promise<Decide> {
  const gate = await (load('ketogate') as typeof Ketogate).createAuthorizer({ policies: [run.manifests] });
  return async ({ subject, resource, action }) => (await gate.check({ subject, resource, action })).allowed;
}

/** Microseconds for each check. Every answer is held to the workload's. */
async function timeFor(span: number, fewest: number, cases: readonly Case[], decide: Decide): Promise<number[]> {
  const times: number[] = [];
  for (const end = performance.now() + span; performance.now() < end || times.length < fewest;) {
    const asked = cases[times.length % cases.length] as Case;
    const start = performance.now();
    const allowed = await decide(asked);
    times.push((performance.now() - start) * 1000);
    if (allowed !== asked.allowed) throw new Error(`${run.name} is wrong about ${JSON.stringify(asked)}`);
  }
  return times;
}

async function measure(): Promise<LibraryResult> {
  // Through JSON, the strings lie in memory as they do after a request or a file was parsed.
  const { policies, cases } = JSON.parse(JSON.stringify(workload(run.shape, run.policies))) as Workload;
  const loaders = { ketogate: loadKetogate, Casbin: loadCasbin, Cedar: loadCedar };
  const began = performance.now();
  const decide = await loaders[run.name](load, policies);
  const seconds = (performance.now() - began) / 1000;
  await timeFor(milliseconds.warmUp, 1, cases, decide);
  const times = await timeFor(milliseconds.timed, fewestChecks, cases, decide);
  return { check: median(times), checkP99: quantile(times, 0.99), checks: times.length, load: seconds };
}

void measure().then((result) => console.log(JSON.stringify(result)));
