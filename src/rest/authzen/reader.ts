import type { FieldPath } from '../../input/problem.ts';
import { mappingAsWritten, parseShape } from '../../input/shape.ts';
import { contextOf, type Check, type Context } from '../../policy/check.ts';
import { requireWithinLimits } from '../../request/apps/bodies.ts';
import { accepted, badInput } from '../../request/apps/errors.ts';
import { Refusal } from '../../request/refusal.ts';
import { groupNamesSchema, partSchemas } from './entities.ts';
import type { Resource, RouteResources } from './route-resources.ts';

interface WithProperties {
  readonly properties: Record<string, unknown>;
}

/** An evaluation's four keys, in the words of a check. A batch reads its defaults only once. */
export interface Parts {
  readonly subject?: (Pick<Check, 'subject' | 'groups'> & WithProperties) | undefined;
  readonly action?: (Pick<Check, 'action'> & WithProperties) | undefined;
  readonly resource?: (Resource & WithProperties) | undefined;
  readonly context?: Context | undefined;
}

const entityKeys = ['subject', 'resource', 'action'] as const;
const noContext = ownContextOf({});

/** Turns the evaluations of one call into checks. Anything that is wrong is a 400. */
export class EvaluationReader {
  private readonly namespace: string;
  private readonly routes: () => RouteResources;
  private readonly time = Date.now();

  constructor(namespace: string, routes: () => RouteResources) {
    this.namespace = namespace;
    this.routes = routes;
  }

  /** A key that is given replaces its default as a whole. */
  partsOf(evaluation: unknown, at: FieldPath = [], defaults: Parts = {}): Parts {
    const fields = accepted(parseShape(mappingAsWritten, evaluation, at));
    const read = <Part>(key: keyof Parts, parse: (value: unknown, path: FieldPath) => Part): Part | undefined =>
      fields[key] === undefined || fields[key] === null ? undefined : parse(fields[key], [...at, key]);
    return {
      subject: read('subject', subjectOf) ?? defaults.subject,
      action: read('action', actionOf) ?? defaults.action,
      resource: read('resource', (value, path) => this.resourceOf(value, path)) ?? defaults.resource,
      context: read('context', parseContext) ?? defaults.context,
    };
  }

  checkOf(parts: Parts, at: FieldPath = []): Check {
    const { subject, action, resource, context = noContext } = parts;
    if (!subject || !action || !resource) {
      throw badInput(entityKeys.flatMap((key) => (parts[key] ? [] : { path: [...at, key], message: 'is missing' })));
    }
    const properties = { subject: subject.properties, resource: resource.properties, action: action.properties };
    const value = (key: string): unknown => (isEntityKey(key) ? properties[key] : context.value(key));
    const check: Check = {
      namespace: this.namespace,
      subject: subject.subject,
      groups: subject.groups,
      resource: resource.resource,
      spellings: resource.spellings,
      action: action.action,
      context: { isRoute: resource.isRoute, value, address: value, keys: () => context.keys() },
      time: this.time,
    };
    requireWithinLimits(check, at);
    return check;
  }

  private resourceOf(value: unknown, at: FieldPath): Parts['resource'] {
    const { type, id, properties } = accepted(parseShape(partSchemas.resource, value, at));
    const named = type === 'route' ? this.routes().resourceOf(id, this.namespace) : { resource: `${type}:${id}` };
    if (named instanceof Refusal) throw badInput([{ path: [...at, 'id'], message: named.detail }]);
    return { ...named, properties: properties ?? {} };
  }
}

function subjectOf(value: unknown, at: FieldPath): Parts['subject'] {
  const { type, id, properties } = accepted(parseShape(partSchemas.subject, value, at));
  const groups = accepted(parseShape(groupNamesSchema, properties?.groups, [...at, 'properties', 'groups']));
  return { subject: `${type}:${id}`, groups, properties: properties ?? {} };
}

function actionOf(value: unknown, at: FieldPath): Parts['action'] {
  const { name, properties } = accepted(parseShape(partSchemas.action, value, at));
  return { action: name, properties: properties ?? {} };
}

function parseContext(value: unknown, at: FieldPath): Context {
  return ownContextOf(accepted(parseShape(partSchemas.context, value, at)));
}

/** It is not copied for each check, since a thousand may share a large one. Its keys include those of the entities. */
function ownContextOf(values: Record<string, unknown>): Context {
  let keys: readonly string[] | undefined;
  return { ...contextOf(values), keys: () => (keys ??= [...new Set([...Object.keys(values), ...entityKeys])]) };
}

function isEntityKey(key: string): key is (typeof entityKeys)[number] {
  return key === 'subject' || key === 'resource' || key === 'action';
}
