import type { PathOptions } from '../../config/mapping.ts';
import { unreadable } from '../../input/unreadable.ts';
import { languageOfTexts } from '../../patterns/language.ts';
import { and, junction, not, or } from '../../policy/formula/formula.ts';
import type { Operand } from '../../policy/formula/operand.ts';
import type { Flavor } from '../../policy/model.ts';
import { connecting } from '../../request/body/mcp-message.ts';
import { free, isIn, variable, type Goal, type Model, type Variable } from '../goal.ts';
import { look, matching } from '../languages.ts';
import { bodyIn, mcpArguments } from './bodies.ts';
import {
  baseWith,
  mcpTarget,
  targetAs,
  withCapitals,
  withDots,
  withName,
  withoutName,
  withUnusualName,
  type NameForm,
} from './mcp-names.ts';
import { isOnRoute, isResultOf, method, path, requestFor, type Naming } from './naming.ts';
import { at, constant, through, type Place } from './place.ts';
import { anySpelling, type Spelling } from './spellings.ts';

/** The messages that become the same kind of check. */
export interface MessageKind {
  /** Without one, the method is the action. */
  readonly action?: string;
  /** What follows the route's resource. */
  readonly joint: string;
  readonly named?: 'name' | 'uri';
  readonly methods: Goal;
}

export const mcpMethod = variable('mcp', 'method');
export const mcpUri = variable('mcp', 'uri');
const otherUri = variable('mcp', 'other uri');

const isOneOf = (value: Variable, ...texts: string[]): Goal => isIn(value, languageOfTexts(texts));
const reading = ['resources/read', 'resources/subscribe', 'completion/complete', 'subscriptions/listen'];
const isConnecting = or(
  isOneOf(mcpMethod, ...connecting, 'subscriptions/listen', ''),
  isIn(mcpMethod, matching('^(notifications|tasks)/')),
);

export const messageKinds: readonly MessageKind[] = [
  { action: 'tools/call', joint: '/tools/', named: 'name', methods: isOneOf(mcpMethod, 'tools/call') },
  { action: 'connect', joint: '', methods: isConnecting },
  {
    action: 'prompts/get',
    joint: '/prompts/',
    named: 'name',
    methods: isOneOf(mcpMethod, 'prompts/get', 'completion/complete'),
  },
  { action: 'resources/read', joint: '/resources', named: 'uri', methods: isOneOf(mcpMethod, ...reading) },
  {
    joint: '',
    methods: and(
      isIn(mcpMethod, matching('/')),
      not(isConnecting),
      not(isOneOf(mcpMethod, 'tools/call', 'prompts/get', ...reading)),
    ),
  },
];

/** Parsing and decoding leave these as they are, so denies see no other form. */
const settledUri = matching('^(https?://[a-z]+([.-][a-z]+)*|file://)(/[\\w-]+(\\.[\\w-]+)*)+$');
const anyUri = matching('^[^\\x00-\\x1f\\\\]+$');
const mayBeRespelt = matching('[%;]|//|[^ -~]');
const hasColon = matching(':');

/** The messages of one kind, on the MCP routes of one naming. */
export class McpMessages {
  private readonly kind: MessageKind;
  private readonly naming: Naming;

  constructor(kind: MessageKind, naming: Naming) {
    this.kind = kind;
    this.naming = naming;
  }

  given(isOrdinary: boolean): Goal {
    const { kind, naming } = this;
    const hasTarget =
      kind.named === 'name'
        ? and(isIn(mcpTarget, withName), not(isIn(mcpTarget, withDots)))
        : isIn(mcpTarget, withoutName);
    const bases = ['', '/'].map((ending) => through(mcpTarget, [baseWith(ending)]));
    const isBase = (base: Place): Goal =>
      naming.resource === '{path}'
        ? junction(
            'or',
            naming.routes.map((route) => isOnRoute(route, base)),
          )
        : isResultOf(naming.resource, base, isOrdinary);
    return and(
      kind.methods,
      hasTarget,
      junction('or', bases.slice(naming.resource === '{path}' ? 1 : 0).map(isBase)),
      kind.named !== 'uri' || isIn(mcpUri, anyUri),
      or(
        isOneOf(method, 'POST'),
        kind.action === 'connect' && and(isOneOf(method, 'GET', 'DELETE'), isOneOf(mcpMethod, '')),
      ),
      !isOrdinary || not(or(isIn(mcpTarget, withUnusualName), isIn(mcpTarget, matching('^[^\\x01]*/\\x01')))),
    );
  }

  asSent(plain: Spelling): Spelling {
    return this.spelt(plain, 'encoded');
  }

  /** Denies see each form of the name and of a URI, and also the plain request. */
  spellings(plain: readonly Spelling[], flavor: Flavor, options: PathOptions): Spelling[] {
    const forms: NameForm[] = this.kind.named === 'name' ? ['encoded', 'as sent', 'slashes encoded'] : ['encoded'];
    const hasOtherBase = or(
      flavor === 'glob' && isIn(path, hasColon),
      (options.allow.length > 0 || options.lowercase) && isIn(path, mayBeRespelt),
      options.lowercase && isIn(mcpTarget, withCapitals),
    );
    const others = [...plain, anySpelling(flavor, hasOtherBase)].map((each) => ({ ...each, mcp: this.values(mcpUri) }));
    const all = [...plain.flatMap((each) => forms.map((form) => this.spelt(each, form))), ...others];
    if (this.kind.named !== 'uri') return all;
    const hasOtherUri = and(not(isIn(mcpUri, settledUri)), free('another form of the URI'));
    return [
      ...all,
      ...all.map((each) => ({ ...each, exists: and(each.exists, hasOtherUri), mcp: this.values(otherUri) })),
    ];
  }

  /** Asks for a path that leads to the model's resource. */
  inverse(model: Model): Goal {
    const target = String(model.get(mcpTarget.name)?.value);
    const base = look(baseWith(''), target) ?? '';
    return and(
      isOneOf(mcpTarget, target),
      requestFor(this.naming.routes, [[this.naming.resource, base === '' ? '/' : base]]),
    );
  }

  bodyIn(model: Model): unknown {
    const text = ({ name }: Variable): string => String(model.get(name)?.value);
    const [jsonrpc, asked] = ['2.0', text(mcpMethod)];
    if (asked === '') return text(method) === 'POST' ? { jsonrpc, id: 1, result: {} } : undefined;
    return { jsonrpc, id: 1, method: asked, params: this.paramsOf(asked, model) };
  }

  private paramsOf(asked: string, model: Model): object | undefined {
    const [name, uri] = [
      look(targetAs('as sent', undefined), String(model.get(mcpTarget.name)?.value)),
      model.get(mcpUri.name)?.value,
    ];
    const isCompletion = asked === 'completion/complete';
    if (this.kind.named === 'name')
      return isCompletion ? { ref: { type: 'ref/prompt', name } } : { name, arguments: bodyIn(model, mcpArguments) };
    if (this.kind.named !== 'uri') return undefined;
    if (isCompletion) return { ref: { type: 'ref/resource', uri } };
    return asked === 'subscriptions/listen' ? { notifications: { resourceSubscriptions: [uri] } } : { uri };
  }

  private spelt(plain: Spelling, form: NameForm): Spelling {
    const { action, joint } = this.kind;
    const resource = through(mcpTarget, [targetAs(form, joint)]);
    return {
      ...plain,
      resource,
      action: action === undefined ? at(mcpMethod) : constant(action),
      mcp: this.values(mcpUri),
    };
  }

  private values(uri: Variable): (path: Operand['path']) => Place {
    const { named } = this.kind;
    const name = named === 'uri' ? at(uri) : through(mcpTarget, [targetAs('as sent', undefined)]);
    return ([field, ...keys]) => {
      if (field === undefined) return { ...constant({}), name: `mcp with ${name.name}` };
      if (field === 'arguments' && named === 'name') return at(variable('mcp', field, ...keys));
      if (field === 'arguments') return constant(keys.length > 1 ? unreadable : [{}, undefined][keys.length]);
      if (keys.length > 0) return constant(unreadable);
      return field === 'name' ? name : field === 'method' ? at(mcpMethod) : constant(undefined);
    };
  }
}
