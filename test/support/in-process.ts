import { Console } from 'node:console';
import { Readable, Writable } from 'node:stream';
import type { Finished } from './process.ts';

interface Surroundings {
  argv: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
  input?: string | Uint8Array | undefined;
}

let previous: Promise<unknown> = Promise.resolve();

/**
 * Runs a program's `main` as if this process had been started for it. A process has one working directory and one
 * environment, so calls take turns, and other code that runs meanwhile sees the program's.
 */
export function asProcess(main: () => Promise<void>, surroundings: Surroundings): Promise<Finished> {
  const finished = previous.then(() => runWithin(main, surroundings));
  previous = finished.catch(() => undefined);
  return finished;
}

async function runWithin(main: () => Promise<void>, { argv, cwd, env, input }: Surroundings): Promise<Finished> {
  const [stdout, stderr] = [new Output(), new Output()];
  const stdin = Readable.from(input?.length ? [Buffer.from(input)] : [], { objectMode: false });
  const home = process.cwd();
  process.chdir(cwd);
  const undos = [
    replace(process, { argv, env, stdin, stdout, stderr }),
    replace(globalThis, { console: new Console({ stdout, stderr }) }),
  ];
  try {
    await main();
    return { code: Number(process.exitCode ?? 0), stdout: stdout.text(), stderr: stderr.text() };
  } finally {
    process.exitCode = undefined;
    for (const undo of undos) undo();
    process.chdir(home);
  }
}

/** Gives a function that puts the old properties back. */
function replace(target: object, values: Record<string, unknown>): () => void {
  const old = Object.keys(values).map((name) => [name, Object.getOwnPropertyDescriptor(target, name)]);
  for (const [name, value] of Object.entries(values)) Object.defineProperty(target, name, { value });
  return () => Object.defineProperties(target, Object.fromEntries(old));
}

class Output extends Writable {
  private readonly chunks: Buffer[] = [];

  override _write(chunk: Buffer, _encoding: string, done: () => void) {
    this.chunks.push(chunk);
    done();
  }

  text() {
    return Buffer.concat(this.chunks).toString();
  }
}
