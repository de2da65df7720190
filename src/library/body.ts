import { nestingLimit, tooDeep } from '../input/depth.ts';
import { limits } from '../input/limits.ts';
import { ApiError, badInput } from '../request/apps/errors.ts';

const credentials = ['token', 'apiKey'];

/**
 * Copies a question as the JSON that `/v1` would get, so that the app cannot change it while it waits. What JSON would
 * lose silently, such as a `Map`, a promise or `NaN`, is a 400, since a deny may depend on it.
 */
export function bodyOf(question: unknown): unknown {
  return new JsonCopy().of(question);
}

class JsonCopy {
  private readonly path: (string | number)[] = [];
  /** Never more than the bytes of the JSON text. */
  private size = 0;

  of(given: unknown): unknown {
    const value = hasToJson(given) ? given.toJSON() : given;
    this.count(typeof value === 'string' ? value.length + 2 : 1);
    if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))
      return value;
    if (this.path.length === nestingLimit) throw new ApiError(400, `the question ${tooDeep}`);
    if (Array.isArray(value)) return Array.from(value, (item, at) => this.at(at, item));
    if (isPlainObject(value)) return this.ofObject(value);
    const help = 'use plain objects, arrays, strings, finite numbers, booleans and null';
    throw badInput([{ path: this.path, message: `expected a JSON value, got ${nameOf(value)}`, help }]);
  }

  private ofObject(object: Record<string, unknown>): object {
    // A spread makes `__proto__` a field like any other, and calls each getter once.
    const copy = { ...object };
    for (const key of Object.keys(copy)) {
      this.count(key.length);
      if (copy[key] !== undefined) copy[key] = this.at(key, copy[key]);
      // The user sent no credential. Without the field, this would be a question about the empty subject.
      else if (this.path.length === 0 && credentials.includes(key)) copy[key] = null;
      else Reflect.deleteProperty(copy, key);
    }
    return copy;
  }

  private at(step: string | number, value: unknown): unknown {
    this.path.push(step);
    const copy = this.of(value);
    this.path.pop();
    return copy;
  }

  private count(bytes: number): void {
    if ((this.size += bytes) <= limits.checkBodyBytes) return;
    throw new ApiError(413, `the question has more than ${limits.checkBodyBytes} bytes, which is the limit`);
  }
}

function hasToJson(value: unknown): value is { toJSON(): unknown } {
  return typeof value === 'object' && value !== null && 'toJSON' in value && typeof value.toJSON === 'function';
}

/** Also one from another realm, such as a test runner's sandbox. */
function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function nameOf(value: unknown): string {
  if (typeof value === 'number' || value === undefined) return String(value);
  if (typeof value !== 'object') return `a ${typeof value}`;
  return `an instance of ${(value as { constructor?: { name: string } }).constructor?.name ?? 'a class'}`;
}
