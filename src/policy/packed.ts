import { LRUCache } from 'lru-cache';
import { isDeepStrictEqual } from 'node:util';
import { PackedPolicy, type PolicySpec, type Source, type Stored } from './model.ts';
import { writeFields } from './spec.ts';

/** A longer policy stays as it is: there can be few of them, and a check may have to wait while one is parsed. */
const longestText = 2048;

/** These are written without their names. Any other field follows in a mapping. */
const commonFields = [
  'description',
  'flavor',
  'effect',
  'subjects',
  'resources',
  'actions',
  'conditions',
  'dryRun',
] as const;
const placedFields: ReadonlySet<string> = new Set(['kind', 'id', ...commonFields]);

type ValuesOf<Fields> = { [At in keyof Fields]: PolicySpec[Fields[At] & keyof PolicySpec] };
type PackedFields = readonly [...ValuesOf<typeof commonFields>, others?: Partial<PolicySpec>];

const namespaces = new LRUCache<string, string>({ max: 1024 });

/** Readers ask for one policy's spec several times in a row. */
let lastRead: { readonly policy: PolicyText; readonly spec: PolicySpec } | undefined;

/**
 * A policy as one string, which is parsed when someone reads it. The garbage collector visits every object that is
 * kept, and this is two heap objects instead of about twelve.
 */
class PolicyText extends PackedPolicy {
  readonly namespace: string;
  readonly created: number;
  /** The key, the id, and `PackedFields` as JSON. */
  readonly text: string;
  private readonly keyEnd: number;
  private readonly idEnd: number;
  private store: Source['store'];
  private sourceName: string;
  private line: number | undefined;

  constructor({ key, namespace, source, created }: Stored, id: string, fields: string) {
    super();
    this.namespace = sharedNamespace(namespace);
    this.created = created;
    // Unlike `+`, this copies the parts into one string.
    this.text = [key, id, fields].join('');
    this.keyEnd = key.length;
    this.idEnd = key.length + id.length;
    this.store = source.store;
    this.sourceName = source.name;
    this.line = source.line;
  }

  get key(): string {
    return this.text.slice(0, this.keyEnd);
  }

  get id(): string {
    return this.text.slice(this.keyEnd, this.idEnd);
  }

  get source(): Source {
    const { store, sourceName: name, line } = this;
    return line === undefined ? { store, name } : { store, name, line };
  }

  set source({ store, name, line }: Source) {
    [this.store, this.sourceName, this.line] = [store, name, line];
  }

  get spec(): PolicySpec {
    if (lastRead?.policy !== this) lastRead = { policy: this, spec: unpackSpec(this.id, this.text.slice(this.idEnd)) };
    return lastRead.spec;
  }
}

/** An equal object, for a store to keep. Roles, and policies that would not come back equal, stay as they are. */
export function pack(object: Stored): Stored {
  const { spec } = object;
  if (spec.kind !== 'AccessPolicy' || object.shapeErrors || isLong(spec)) return object;
  const { id, conditions } = spec;
  const text = packSpec(spec);
  if (text.length > longestText) return object;
  // A condition's options are as the author wrote them, and JSON has no Infinity or NaN.
  if (conditions.length > 0 && !isDeepStrictEqual(unpackSpec(id, text).conditions, conditions)) return object;
  return new PolicyText(object, id, text);
}

/** Each parsed manifest brings its own copy of the name. */
function sharedNamespace(name: string): string {
  const known = namespaces.get(name);
  if (known === undefined) namespaces.set(name, name);
  return known ?? name;
}

function packSpec(spec: PolicySpec): string {
  const { description, flavor, effect, subjects, resources, actions, conditions, dryRun } = spec;
  const common: PackedFields = [description, flavor, effect, subjects, resources, actions, conditions, dryRun];
  const others = Object.keys(spec).filter((field) => !placedFields.has(field));
  return JSON.stringify(others.length > 0 ? [...common, writeFields(spec, others)] : common);
}

function unpackSpec(id: string, text: string): PolicySpec {
  const fields = JSON.parse(text) as PackedFields;
  const [description, flavor, effect, subjects, resources, actions, conditions, dryRun, others] = fields;
  const kind = 'AccessPolicy';
  return { kind, id, description, flavor, effect, subjects, resources, actions, conditions, dryRun, ...others };
}

/** Spares writing megabytes as JSON only to learn their length. */
function isLong({ description, subjects, resources, actions }: PolicySpec): boolean {
  return description.length + 4 * (subjects.length + resources.length + actions.length) > longestText;
}

/** `object.spec.id`, without parsing. */
export function idOf(object: Stored): string {
  return object instanceof PolicyText ? object.id : object.spec.id;
}

/** `namespace/id`, as answers, logs and reports name a policy. */
export function qualifiedId(object: Stored, shorten = (id: string): string => id): string {
  return `${object.namespace}/${shorten(idOf(object))}`;
}

/** For two versions of the object with one key. */
export function haveSameSpec(one: Stored, other: Stored): boolean {
  if (one instanceof PolicyText && other instanceof PolicyText) return one.text === other.text;
  return isDeepStrictEqual(one.spec, other.spec);
}
