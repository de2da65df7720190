import { Argument, Command } from 'commander';
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { resolve } from 'node:path';
import { measureAnalysis } from './analysis.ts';
import { measureBodies } from './bodies.ts';
import { measureEngine } from './engine.ts';
import { measureFiles } from './files.ts';
import { measureFilter } from './filter.ts';
import { measureFleet } from './fleet.ts';
import { measureFootprint } from './footprint.ts';
import { measureKubernetes } from './kubernetes.ts';
import { measureLatency } from './latency.ts';
import { measureLibrary } from './library.ts';
import { plotCost } from './plot.ts';
import { printTable, type Row } from './report.ts';
import { Rig, type Settings } from './rig.ts';
import { measureRollout } from './rollout.ts';
import { measureRules } from './rules.ts';
import { measureSoak } from './soak.ts';
import { measureExtAuthz, measureForwardAuth, measureRest } from './throughput.ts';

const parts = {
  engine: measureEngine,
  rules: measureRules,
  bodies: measureBodies,
  library: measureLibrary,
  footprint: measureFootprint,
  ext_authz: measureExtAuthz,
  forward_auth: measureForwardAuth,
  rest: measureRest,
  filter: measureFilter,
  latency: measureLatency,
  files: measureFiles,
  kubernetes: measureKubernetes,
  rollout: measureRollout,
  analysis: measureAnalysis,
  fleet: measureFleet,
  soak: measureSoak,
};

const path = (given: string): string => resolve(given);
const command = new Command('npm run bench --')
  .addArgument(new Argument('[parts...]', 'what to measure; all but soak by default').choices(Object.keys(parts)))
  .option('--opa <path>', 'an OPA-Envoy binary to measure too', path)
  .option('--keto <path>', 'a Keto v0.5 binary to measure too', path)
  .option('--libraries <folder>', 'where casbin and @cedar-policy/cedar-wasm are installed, to measure too', path)
  .option('--node <path>', 'the Node that runs the servers', path, process.execPath)
  .option('--rounds <count>', 'rounds, of which the median counts', Number, 25)
  .option('--seconds <count>', 'the length of a round', Number, 1)
  .option('--plot <file>', 'where to write an SVG of the ext_authz and rest parts')
  .parse();
const options = command.opts<Settings & { plot?: string }>();
const rig = new Rig(options);

console.log(
  `Node ${execFileSync(options.node, ['--version']).toString().trim()} on ${cpus()[0]?.model ?? 'an unknown CPU'}`,
);
const plotted: Row[] = [];
for (const [name, measure] of Object.entries(parts)) {
  if (command.args.length > 0 ? !command.args.includes(name) : name === 'soak') continue;
  const rows = await measure(rig);
  printTable(name, rows);
  if (name !== 'footprint') plotted.push(...rows.filter(({ figures }) => 'calls/s' in figures));
}
if (options.plot !== undefined) writeFileSync(options.plot, plotCost(plotted));
