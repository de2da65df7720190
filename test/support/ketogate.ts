import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { asProcess } from './in-process.ts';
import { run, start, type Finished, type Running, type RunOptions } from './process.ts';
import { scratchFolder } from './scratch.ts';

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));
export const program = join(projectRoot, 'dist/cli/ketogate.js');

/** Runs a command of the built program, in an environment with nothing of the developer's in it. */
export function spawnKetogate(args: string[], { env, ...options }: RunOptions = {}) {
  return run(process.execPath, [program, ...args], {
    cwd: projectRoot,
    ...options,
    env: { PATH: process.env.PATH, ...env },
  });
}

/** Gives what `spawnKetogate` gives, without the cost of a start: the command runs in this process. */
export async function ketogate(
  args: string[],
  { cwd = projectRoot, env, input }: { cwd?: string; env?: NodeJS.ProcessEnv; input?: string | Uint8Array } = {},
): Promise<Finished> {
  // A server takes over its process: the signals, the heap's limits and the exit.
  if (args.includes('serve')) return spawnKetogate(args, { cwd, env, input });
  const { main } = await import('../../src/cli/program.ts');
  return asProcess(main, {
    argv: [process.execPath, program, ...args],
    cwd,
    env: { PATH: process.env.PATH, ...env },
    input,
  });
}

export interface ServeOptions {
  /** Written to a config file. The store is `memory` and the ports are free ones, unless this says otherwise. */
  config?: Record<string, any>;
  /** Another build's. */
  program?: string;
  args?: string[];
  env?: NodeJS.ProcessEnv;
}

export interface Server extends Running {
  /** Base URLs. */
  rest: string;
  ops: string | undefined;
  /** `host:port`. */
  forwardAuth: string | undefined;
  /** `host:port` or `unix:PATH`. */
  grpc: string;
  logs(): any[];
}

/** Starts `ketogate serve` and waits until it listens, which may be before it is ready. */
export async function startServer({
  config = {},
  args = [],
  env,
  program: path = program,
}: ServeOptions = {}): Promise<Server> {
  const cwd = scratchFolder({
    'config.json': { dsn: 'memory', ...config, serve: { port: 0, ...config.serve }, grpc: { port: 0, ...config.grpc } },
  });
  const running = start(process.execPath, [path, 'serve', '--config', 'config.json', ...args], {
    cwd,
    env: { PATH: process.env.PATH, ...env },
  });
  const logs = () =>
    running.output.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const { rest, grpc, ops, forwardAuth } = await running.until(() => {
    const line = logs().find(({ msg }) => msg === 'listening');
    if (!line) throw new Error(`not listening yet:\n${running.output.stdout}${running.output.stderr}`);
    return line;
  });
  return {
    ...running,
    rest: `${config.serve?.tls ? 'https' : 'http'}://${rest}`,
    ops: ops && `http://${ops}`,
    forwardAuth,
    grpc,
    logs,
  };
}
