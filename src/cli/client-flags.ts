import { InvalidArgumentError, type Command } from 'commander';

export interface ClientFlags {
  readonly endpoint?: string | undefined;
  readonly tokenFile?: string | undefined;
  readonly caFile?: string | undefined;
  /** Seconds for each request. */
  readonly timeout?: number | undefined;
}

export const defaultTimeout = 30;
const longestTimeout = 86_400;

/** Declares all but `--endpoint`, which each command describes in its own words. */
export function addClientFlags(command: Command): Command {
  return command
    .option('--token-file <file>', 'a bearer token for the server')
    .option('--ca-file <file>', 'the certificates to trust for https (default: SSL_CERT_FILE, else the usual ones)')
    .option('--timeout <seconds>', `how long to wait for each answer (default: ${defaultTimeout})`, parseSeconds);
}

function parseSeconds(text: string): number {
  const seconds = Number(text.replace(/s$/, ''));
  if (seconds > 0 && seconds <= longestTimeout) return seconds;
  throw new InvalidArgumentError(`Expected a number of seconds, up to ${longestTimeout}.`);
}
