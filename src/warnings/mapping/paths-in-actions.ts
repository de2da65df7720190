import { quote } from '../../input/problem.ts';
import type { Steps } from '../../pacing/steps.ts';
import type { Reading } from '../reading.ts';
import type { Warning } from '../rule.ts';

/** `shop.v1.Stock/Delete` or `shop.v1.Stock/*`. The package is in lower case, unlike Azure's `Microsoft.Web/sites/read`. */
const grpcName = /^\/?(?:[a-z]\w*\.)+[A-Z]\w*\/(?:[A-Z*{<].*)?$/;
/** In the path flavor, `Stock/Delete` and any path are out of place too. */
const pathOrBareName = /^\/|^[A-Z]\w*\/[A-Z][a-z]\w*$/;

const textsInStep = 256;

/** A gRPC call is a POST, and its name is the path. */
export function* pathsInActions({ spec: { flavor, actions }, templates }: Reading): Steps<Warning[]> {
  if (templates.actions.some((template) => template.includes('/') || template.includes('{path}'))) return [];
  const warnings: Warning[] = [];
  for (const [index, action] of actions.entries()) {
    if (grpcName.test(action) || (flavor === 'path' && pathOrBareName.test(action))) {
      const path = action.startsWith('/') ? action : `/${action}`;
      warnings.push({
        path: ['actions', index],
        message: `${quote(action)} is a gRPC name or a path, which belongs in "resources"`,
        help: `write ${quote(path)} there, and the HTTP method here, which is "POST" for gRPC`,
        neverMatches: true,
      });
    }
    if ((index + 1) % textsInStep === 0) yield;
  }
  return warnings;
}
