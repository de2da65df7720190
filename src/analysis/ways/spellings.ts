import type { PathOptions } from '../../config/mapping.ts';
import { and, not } from '../../policy/formula/formula.ts';
import type { Operand } from '../../policy/formula/operand.ts';
import type { Flavor } from '../../policy/model.ts';
import { free, isIn, variable, type Goal, type Variable } from '../goal.ts';
import { matching, type View } from '../languages.ts';
import { action, resource } from './common.ts';
import { method, path, type Naming } from './naming.ts';
import { at, through, type Place } from './place.ts';
import { colonsEscaped, escapedAgain, pathReadings, withoutFinalSlash } from './views.ts';

/** What differs between the spellings of one request. */
export interface Spelling {
  readonly exists: Goal;
  /** The path, through further views. */
  path(views?: readonly View[]): Place;
  readonly resource: Place;
  readonly action: Place;
  /** The values of `mcp`, on an MCP route. */
  readonly mcp?: (path: Operand['path']) => Place;
}

const readsPath = /\{(path|segments)\}/;
const hasFinalSlashOrColon = matching('.\\/$|:');
const mayBeRewritten = matching('%|//|;|[^ -~]');

export function spellingAsSent(naming: Naming): Spelling {
  return spelling(naming, [], []);
}

function spelling(naming: Naming, ofPath: readonly View[], ofResource: readonly View[]): Spelling {
  return {
    exists: true,
    path: (views = []) => through(path, [...ofPath, ...views]),
    resource: through(naming.resource === '{path}' ? path : resource, ofResource),
    action: at(naming.action === '{method}' ? method : action),
  };
}

/**
 * Every spelling that the router gives a deny of this flavor. Where a path has no other spelling, the views change
 * nothing, so each is taken to exist. `mappingRenames` says that another reading of the path may have other templates.
 */
export function spellingsFor(
  flavor: Flavor,
  naming: Naming,
  options: PathOptions,
  mappingRenames: boolean,
): Spelling[] {
  const readings = pathReadings(options);
  const ofResource = resourceViews(naming);
  const known = (mappingRenames ? [[]] : readings).flatMap((reading) =>
    [[], [withoutFinalSlash]].flatMap((ending) =>
      (flavor === 'glob' ? [false, true] : [false]).map((escapes) => {
        const views = [...reading, ...ending];
        return spelling(naming, views, ofResource?.(views, escapes) ?? []);
      }),
    ),
  );
  if (ofResource && !(mappingRenames && readings.length > 1)) return known;
  const hasCapitals = options.lowercase && /[A-Z]|\{(method|destination)\}|\P{ASCII}/u.test(naming.resource);
  const causes = [...(readings.length > 1 ? [mayBeRewritten] : []), ...(ofResource ? [] : [hasFinalSlashOrColon])];
  const mayExist = hasCapitals || not(and(...causes.map((cause) => not(isIn(path, cause)))));
  return [...(ofResource ? known : [spellingAsSent(naming)]), anySpelling(flavor, mayExist)];
}

/** How the resource follows the path's spelling, for the templates where that can be told. */
function resourceViews(naming: Naming): ((ofPath: readonly View[], escapesColons: boolean) => View[]) | undefined {
  const template = naming.resource;
  if (readsPath.test(JSON.stringify(naming.action))) return undefined;
  if (!readsPath.test(template)) return () => [];
  if (/^([^/{]|\{(host|destination|method)\})*\{path\}$/.test(template)) {
    return (ofPath, escapesColons) => (escapesColons ? [...ofPath, colonsEscaped] : [...ofPath]);
  }
  const isOfSegments = /^([^%{]|\{(segments|destination|method)\})*$/.test(template);
  return isOfSegments ? (_, escapesColons) => (escapesColons ? [escapedAgain] : []) : undefined;
}

/**
 * Stands for all spellings that are not modelled. One is enough, since a query needs at most one deny to apply, and
 * further spellings could only make other denies apply as well.
 */
export function anySpelling(flavor: Flavor, mayExist: Goal): Spelling {
  const own = (name: string): Variable => variable('resource', 'spelling', name);
  return {
    exists: and(mayExist, free('another spelling'), flavor === 'glob' || not(free('a spelling for globs'))),
    path: (views = []) => through(own('path'), views),
    resource: at(own('resource')),
    action: at(own('action')),
  };
}
