import { pino } from 'pino';

export function recordedLog() {
  const lines: any[] = [];
  const log = pino({ level: 'debug' }, { write: (line) => void lines.push(JSON.parse(line)) });
  return { log, lines, troubles: () => lines.flatMap(({ cause }) => cause ?? []).join('\n') };
}
