import { buildSync } from 'esbuild';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { program } from '../test/support/ketogate.ts';
import { start, type Finished, type Running } from '../test/support/process.ts';

export interface Settings {
  readonly rounds: number;
  readonly seconds: number;
  /** The Node that runs the servers under test. */
  readonly node: string;
  readonly opa?: string | undefined;
  readonly keto?: string | undefined;
  /** A folder in which Casbin and Cedar are installed. */
  readonly libraries?: string | undefined;
}

export interface Pinned extends Running {
  peakMebibytes(): number;
  /** Resident now: what is its own, and the mapped files that all such processes on a machine share. */
  residentMebibytes(): { private: number; shared: number };
  cpuSeconds(): number;
}

type Usage = Record<'wall s' | 'CPU s' | 'peak MiB', number>;

/** Preloaded into a command, since `/proc` has nothing on a process that has ended. */
const usageReporter = `process.on('exit', () => require('node:fs').writeFileSync(process.env.USAGE, JSON.stringify(process.resourceUsage())));`;

/** Keeps what is measured on one core, and the load on the other. Needs Linux, for `taskset` and `/proc`. */
export class Rig {
  readonly settings: Settings;
  private readonly folder = mkdtempSync(join(tmpdir(), 'ketogate-bench-'));

  constructor(settings: Settings) {
    if (process.platform !== 'linux' || availableParallelism() < 2) throw new Error('this needs Linux and two cores');
    this.settings = settings;
    process.env.KETOGATE_SCRATCH = this.folder;
    process.on('exit', () => rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 }));
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
    this.moveTo(1);
  }

  /** Moves this process. The processes that it starts meanwhile stay on that core. */
  moveTo(core: number): void {
    execFileSync('taskset', ['--all-tasks', '--cpu-list', '--pid', String(core), String(process.pid)]);
  }

  /** Bundled as the product is, so that no loader counts towards its time or memory. */
  bundle(name: string): string {
    const outfile = join(this.folder, `${name}.cjs`);
    // What the source loads late lies beside the built program.
    const define = { 'import.meta.url': JSON.stringify(pathToFileURL('dist/cli/ketogate.js')) };
    buildSync({ entryPoints: [`bench/${name}.child.ts`], outfile, bundle: true, platform: 'node', define });
    return outfile;
  }

  /** Runs a command of the built program to its end, which must be this exit code. */
  async command(args: readonly string[], expected = 0): Promise<Finished & { figures: Usage }> {
    const [reporter, report] = [join(this.folder, 'usage.cjs'), join(this.folder, 'usage.json')];
    writeFileSync(reporter, usageReporter);
    const started = performance.now();
    const finished = await this.start(this.settings.node, ['--require', reporter, program, ...args], { USAGE: report })
      .finished;
    const seconds = (performance.now() - started) / 1000;
    if (finished.code !== expected)
      throw new Error(
        `${args.join(' ')} ended with ${String(finished.code)}: ${finished.stdout.slice(-2000)}${finished.stderr}`,
      );
    const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(readFileSync(report, 'utf8')) as NodeJS.ResourceUsage;
    return {
      ...finished,
      figures: { 'wall s': seconds, 'CPU s': (userCPUTime + systemCPUTime) / 1e6, 'peak MiB': maxRSS / 1024 },
    };
  }

  start(command: string, args: string[], env: NodeJS.ProcessEnv = {}): Pinned {
    const options = { cwd: this.folder, env: { PATH: process.env.PATH, HOME: this.folder, ...env } };
    const running = start('taskset', ['--cpu-list', '0', command, ...args], options);
    const proc = (file: string): string => readFileSync(`/proc/${String(running.child.pid)}/${file}`, 'utf8');
    const mebibytes = (field: string): number =>
      Number(new RegExp(`${field}:\\s*(\\d+)`).exec(proc('status'))?.[1]) / 1024;
    return {
      ...running,
      peakMebibytes: () => mebibytes('VmHWM'),
      residentMebibytes: () => ({ private: mebibytes('RssAnon'), shared: mebibytes('RssFile') }),
      cpuSeconds() {
        const [user, system] = proc('stat').split(' ').slice(13, 15);
        return (Number(user) + Number(system)) / 100;
      },
    };
  }
}
