import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import { createServer, type AddressInfo } from 'node:net';
import { eventually } from './wait.ts';

export interface Finished {
  code: number | null;
  stdout: string;
  stderr: string;
}

export interface Running {
  child: ChildProcess;
  /** What it has printed so far. */
  output: { stdout: string; stderr: string };
  finished: Promise<Finished>;
  stop(signal?: NodeJS.Signals): Promise<Finished>;
  /** Retries `attempt` until it succeeds, and fails at once with the program's output if the program ends first. */
  until<Result>(attempt: () => Result | Promise<Result>, timeout?: number): Promise<Result>;
}

export type RunOptions = SpawnOptions & { input?: string | Uint8Array };

const children = new Set<ChildProcess>();

/** Ends what a failed test or benchmark left running. */
export function killChildren() {
  for (const child of children) child.kill('SIGKILL');
}

process.on('exit', killChildren);

export function start(command: string, args: string[], { input, ...options }: RunOptions = {}): Running {
  const child = spawn(command, args, options);
  const output = { stdout: '', stderr: '' };
  children.add(child);
  child.stdout?.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr?.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  child.stdin?.on('error', () => undefined).end(input);
  child.on('error', (error) => (output.stderr += error.message));
  const finished = new Promise<Finished>((resolve) =>
    child.on('close', (code) => {
      children.delete(child);
      resolve({ code, ...output });
    }),
  );
  return {
    child,
    output,
    finished,
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return finished;
    },
    async until(attempt, timeout) {
      const outcome = await eventually(
        async () => (children.has(child) ? { result: await attempt() } : undefined),
        timeout,
      );
      if (!outcome)
        throw new Error(`${command} ended early:\n${output.stdout.slice(-4000)}${output.stderr.slice(-4000)}`);
      return outcome.result;
    },
  };
}

export function run(command: string, args: string[], options?: RunOptions): Promise<Finished> {
  return start(command, args, options).finished;
}

/** Gives the standard output of a program that has to succeed. */
export async function mustRun(command: string, args: string[], options?: RunOptions): Promise<string> {
  const { code, stdout, stderr } = await run(command, args, options);
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

export async function freePort(): Promise<number> {
  const server = createServer();
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}
