import type { ApiKeyConfig } from '../../../config/mapping.ts';
import { quote } from '../../../input/problem.ts';
import type { HttpRequest } from '../../http-request.ts';
import type { ConfigProblems } from '../../mapping/config-problems.ts';
import { NamespaceFilter } from '../../mapping/namespace.ts';
import { Refusal } from '../../refusal.ts';
import type { ApiKeyFile } from '../api-key-file.ts';
import type { Identified, Identity, IdentitySource } from '../identity.ts';
import type { KeyOptions } from '../key-set.ts';
import { jwtForm, refusalOfLength, sha256 } from '../secrets.ts';
import { tokenPlacesOf, type TokenPlace } from '../token-place.ts';
import { reads, type TokenReader, type TokenReaders } from '../token-readers.ts';

const unknownKey = new Refusal('bad_token', 'the API key is not in the file of keys');

/** The holders of the keys in one file. Sources may share a header, so a key is looked up in all that read its place. */
export class ApiKeySource implements IdentitySource, TokenReader {
  readonly kind = 'apiKey';
  readonly namespaces: NamespaceFilter;
  readonly places: readonly TokenPlace[];
  readonly path: string;
  private readonly prefix: string;
  private readonly readers: TokenReaders;
  private readonly options: KeyOptions;
  private readonly problems: ConfigProblems;
  private file: ApiKeyFile | undefined;

  constructor(config: ApiKeyConfig, readers: TokenReaders, options: KeyOptions, problems: ConfigProblems) {
    this.namespaces = new NamespaceFilter(config.namespaces, problems);
    this.places = tokenPlacesOf(config.tokenFrom, 'API key', problems);
    this.path = config.file;
    this.prefix = config.prefix;
    this.readers = readers;
    this.options = options;
    this.problems = problems;
    readers.add(this, problems);
  }

  get isBroken(): boolean {
    return this.file?.failure !== undefined;
  }

  async start(): Promise<void> {
    const { ApiKeyFile } = await import('../api-key-file.ts');
    const file = new ApiKeyFile(this.path);
    await file.load();
    if (file.failure !== undefined) this.problems.at('file').add(`cannot load the keys: ${file.failure}`, undefined);
    this.problems.throwIfAny();
    this.stop();
    this.file = file;
    if (!this.options.onDemand) file.follow(this.options.log);
  }

  stop(): void {
    this.file?.stop();
  }

  lists(digest: string): boolean {
    return this.file?.keys.has(digest) === true;
  }

  identify(request: HttpRequest, namespace: string): Identified | undefined {
    if (!this.namespaces.includes(namespace)) return undefined;
    if (request.keyHolder !== undefined) return this.assume(request.keyHolder, namespace);
    for (const place of this.places) {
      const offered = place.read(request);
      if (offered instanceof Refusal) return offered;
      if (!offered || (jwtForm.test(offered.token) && this.readers.takesJwts(place, namespace))) continue;
      const sources = this.peersIn(namespace).filter((source) => reads(source, place));
      return this.lookUp(offered.token, sources);
    }
    return undefined;
  }

  verifyKey(key: string, namespace: string): Identified | undefined {
    return this.namespaces.includes(namespace) ? this.lookUp(key, this.peersIn(namespace)) : undefined;
  }

  private assume(subject: string, namespace: string): Identity | Refusal {
    const isHolder = ({ prefix }: ApiKeySource): boolean => subject.startsWith(prefix) && subject !== prefix;
    if (this.peersIn(namespace).some(isHolder)) return { subject };
    return new Refusal(
      'bad_token',
      `no key has the subject ${quote(subject)}; write it like ${quote(`${this.prefix}acme`)}`,
    );
  }

  private peersIn(namespace: string): ApiKeySource[] {
    return this.readers.inForce('apiKey', namespace).filter((reader) => reader instanceof ApiKeySource);
  }

  /** Only digests are compared, so the time that it takes says nothing of a key. */
  private lookUp(key: string, sources: readonly ApiKeySource[]): Identity | Refusal {
    if (refusalOfLength(key)) return unknownKey;
    const digest = sha256(key);
    for (const { file, prefix } of sources) {
      const entry = file?.keys.get(digest);
      if (!entry) continue;
      if (Date.now() < entry.expiresAt) return { subject: prefix + entry.name, groups: entry.groups };
      return new Refusal('bad_token', `the API key of ${quote(entry.name)} has expired`);
    }
    if (!this.file) return new Refusal('not_ready', 'the API keys have not been loaded');
    return this.file.isMissing
      ? new Refusal('bad_token', `the file of keys ${quote(this.path)} does not exist`)
      : unknownKey;
  }
}
