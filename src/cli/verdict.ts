import { CommanderError } from 'commander';
import { InputError } from '../input/problem.ts';

// Scripts read a verdict from the exit code of these commands, so whatever else ends them must do so with 2.

const commandsWithVerdict: readonly unknown[] = ['check', 'diff'];
const errorCode = 2;

/** Ends with the code that `decide` gives. */
export async function exitWithVerdict(decide: () => Promise<number>): Promise<void> {
  process.exitCode = errorCode;
  try {
    process.exitCode = await decide();
  } catch (error) {
    console.error(error instanceof InputError ? error.message : error);
  }
}

/**
 * Also for a bad global flag, which the program refuses before it knows the command, and for an argument that happens
 * to be `--help` or `--version`.
 */
export function throwUsageError(error: CommanderError): never {
  const words = process.argv.slice(2);
  const name = words.find((word, at) => !word.startsWith('-') && !['-c', '--config'].includes(words[at - 1] ?? ''));
  const onlyAsksForHelp = error.code === 'commander.helpDisplayed' && words.length === 2;
  throw commandsWithVerdict.includes(name) && !onlyAsksForHelp
    ? new CommanderError(errorCode, error.code, error.message)
    : error;
}
