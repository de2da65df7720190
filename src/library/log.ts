import type { Logger as Log } from '../telemetry/types.ts';
import type { Logger } from './api.ts';

const levels = ['debug', 'info', 'warn', 'error'] as const;

export function isLogger(value: unknown): value is Logger {
  return levels.every((level) => typeof (value as Partial<Logger> | null)?.[level] === 'function');
}

/** Calls an app's function. If that throws or rejects, no check may fail for it and no watch may end. */
export function callSafely(hook: () => unknown, onFailure: (error: unknown) => void = () => undefined): void {
  try {
    const result = hook();
    if (result instanceof Promise) result.catch(onFailure);
  } catch (error) {
    onFailure(error);
  }
}

/** The app's logger always gets the fields first, and then the message. Without one, nothing is logged. */
export function logTo(logger: Logger | undefined): Log {
  const at =
    (level: keyof Logger) =>
    (first: unknown, message = ''): void =>
      callSafely(() =>
        typeof first === 'string' ? logger?.[level]({}, first) : logger?.[level](first as object, message),
      );
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error'), fatal: at('error') };
}
