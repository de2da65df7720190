import { pino, stdTimeFunctions, type Logger } from 'pino';
import type { Config } from '../config/schema.ts';
import { printable } from '../input/problem.ts';
import type { LogOutput } from './log-output.ts';

export function createLog({ level, format }: Config['log'], output: LogOutput): Logger {
  const options = {
    level: level === 'panic' ? 'fatal' : level,
    base: null,
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  return pino(options, format === 'json' ? output : { write: (line: string) => output.write(asText(line)) });
}

function asText(line: string): string {
  const { time, level, msg, ...fields } = JSON.parse(line) as Record<string, unknown>;
  const pairs = Object.entries(fields).map(([name, value]) => `${name}=${JSON.stringify(value)}`);
  return `${printable([time, String(level).toUpperCase(), msg, ...pairs].join(' '))}\n`;
}
