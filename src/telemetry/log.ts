import { pino, type Logger } from 'pino';
import type { Config } from '../config/schema.ts';
import { destinationOf, isoTime } from './log-format.ts';
import type { LogOutput } from './log-output.ts';

export function createLog({ level, format }: Config['log'], output: LogOutput): Logger {
  const options = {
    level: level === 'panic' ? 'fatal' : level,
    base: null,
    timestamp: isoTime(),
    formatters: { level: (label: string) => ({ level: label }) },
  };
  return pino(options, destinationOf(format, output));
}
