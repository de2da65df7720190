import type { DestinationStream } from 'pino';
import type { Config } from '../config/schema.ts';
import { printable } from '../input/problem.ts';
import type { LogOutput } from './log-output.ts';

type Format = Config['log']['format'];

/** Writes what `log.info(fields, msg)` would at any level, but sooner. The fields must be plain data, and not empty. */
export function createLineWriter(format: Format, output: LogOutput, msg: string): (fields: object) => void {
  const destination = destinationOf(format, output);
  const [time, end] = [isoTime(), `,"msg":${JSON.stringify(msg)}}\n`];
  return (fields) => destination.write(`{"level":"info"${time()},${JSON.stringify(fields).slice(1, -1)}${end}`);
}

export function destinationOf(format: Format, output: LogOutput): DestinationStream {
  return format === 'text' ? { write: (line) => output.write(asText(line)) } : output;
}

/** Like pino's own, but under load many lines share a millisecond, and formatting it is a good part of their cost. */
export function isoTime(): () => string {
  let [last, text] = [0, ''];
  return () => {
    const now = Date.now();
    if (now !== last) [last, text] = [now, `,"time":"${new Date(now).toISOString()}"`];
    return text;
  };
}

function asText(line: string): string {
  const { time, level, msg, ...fields } = JSON.parse(line) as Record<string, unknown>;
  const pairs = Object.entries(fields).map(([name, value]) => `${name}=${JSON.stringify(value)}`);
  return `${printable([time, String(level).toUpperCase(), msg, ...pairs].join(' '))}\n`;
}
