import { readFile } from 'node:fs/promises';
import * as z from 'zod';
import { keyGroupPrefix } from '../../config/identity-sources.ts';
import { describeIn, streamDocuments, within, type Document } from '../../input/document.ts';
import { limits } from '../../input/limits.ts';
import { messageOf, quote } from '../../input/problem.ts';
import { parseShape } from '../../input/shape.ts';
import { runPaced, type Steps } from '../../pacing/steps.ts';
import type { Logger } from '../../telemetry/types.ts';
import { parseTime, timeHelp } from '../../policy/validity.ts';
import { madeKeyForm } from './secrets.ts';

export interface ApiKey {
  readonly name: string;
  /** With their prefix. */
  readonly groups: readonly string[] | undefined;
  readonly expiresAt: number;
}

const pollMilliseconds = 1000;

const name = z.string().regex(/^\P{C}{1,256}$/u, 'must have 1 to 256 characters, and no control character');
const time = z.string().refine((text) => parseTime(text) !== undefined, `is not an RFC 3339 time; ${timeHelp}`);

export const keyEntrySchema = z.strictObject({
  name,
  sha256: z.string().regex(/^[\da-f]{64}$/i, 'must be the 64 hex digits of a SHA-256 digest, as "ketogate key" prints'),
  groups: z.array(name).max(limits.groupsInCheck, `has more than ${limits.groupsInCheck} groups`).optional(),
  expiresAt: time.optional(),
});

const fileSchema = z.strictObject({ keys: z.array(z.unknown()).nullish() });

/** The keys of one file, by digest. A file that is missing has none, and a broken one leaves the last good keys. */
export class ApiKeyFile {
  keys: ReadonlyMap<string, ApiKey> = new Map();
  /** Why the file's present content is not in force. */
  failure: string | undefined;
  isMissing = false;
  private readonly path: string;
  private content: Buffer | undefined;
  private timer: NodeJS.Timeout | undefined;
  private stopped = false;

  constructor(path: string) {
    this.path = path;
  }

  /** Polls, since a watch misses the swapped link by which the kubelet updates a Secret. */
  follow(log: Pick<Logger, 'warn'> | undefined): void {
    const warnIfMissing = (): void => {
      if (this.isMissing) log?.warn({ file: this.path }, 'the file of API keys does not exist, so no key is valid');
    };
    const poll = async (): Promise<void> => {
      const { failure, isMissing } = this;
      await this.load();
      if (!isMissing) warnIfMissing();
      if (this.failure !== undefined && this.failure !== failure) {
        log?.warn(
          { file: this.path, cause: this.failure },
          'cannot load the API keys; the last good ones stay in force',
        );
      }
      if (!this.stopped) this.timer?.refresh();
    };
    warnIfMissing();
    if (!this.stopped) this.timer = setTimeout(() => void poll(), pollMilliseconds).unref();
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
  }

  /** Never rejects. */
  async load(): Promise<void> {
    let content: Buffer | undefined;
    try {
      content = await readIfThere(this.path);
      this.isMissing = content === undefined;
      if (content && this.content?.equals(content)) return;
      this.keys = content ? await runPaced(parseKeys(this.path, content)) : new Map();
      this.failure = undefined;
    } catch (error) {
      this.failure = withoutValues(messageOf(error));
    }
    this.content = content;
  }
}

async function readIfThere(path: string): Promise<Buffer | undefined> {
  try {
    return await readFile(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

/** A key may have been pasted where its entry belongs. */
function withoutValues(message: string): string {
  return message.replace(/, got .*/g, '').replace(new RegExp(madeKeyForm, 'g'), '…');
}

function* parseKeys(path: string, content: Buffer): Steps<Map<string, ApiKey>> {
  const keys = new Map<string, ApiKey>();
  for (const document of streamDocuments(path, content)) {
    yield;
    if (!document) continue;
    for (const [at, value] of (shapeOf(fileSchema, document).keys ?? []).entries()) {
      const item = within(document, ['keys', at], value);
      const { name, sha256, groups, expiresAt } = shapeOf(keyEntrySchema, item);
      const earlier = keys.get(sha256.toLowerCase());
      if (earlier) {
        const message = `is also the digest of ${quote(earlier.name)}`;
        throw new Error(describeIn(item, { path: ['sha256'], message, help: 'make a key for each entry' }));
      }
      keys.set(sha256.toLowerCase(), {
        name,
        groups: groups?.length ? [...new Set(groups)].map((group) => keyGroupPrefix + group) : undefined,
        expiresAt: expiresAt === undefined ? Infinity : (parseTime(expiresAt) ?? 0),
      });
      yield;
    }
  }
  return keys;
}

function shapeOf<Value>(schema: z.ZodType<Value>, document: Document): Value {
  const parsed = parseShape(schema, document.value);
  if (parsed.ok) return parsed.value;
  throw new Error(parsed.problems.map((problem) => describeIn(document, problem)).join('\n'));
}
