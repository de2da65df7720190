import { quote, type Problem } from '../input/problem.ts';
import { Budget } from '../pacing/budget.ts';
import type { CompiledPolicy } from '../policy/compile.ts';
import { namingActions } from '../policy/mcp.ts';
import { mayServe } from './mapping/body-routes.ts';
import type { Reading } from './reading.ts';

const millisecondsToMatch = 1;
const mirroredHeader = /^mcp-(?:method|name|param-.*)$/i;

function hasAction({ actions }: CompiledPolicy, action: string): boolean {
  return actions.matches(action, new Budget(millisecondsToMatch));
}

/** Whether its resources may end with the name of a tool or a prompt, which is not decoded as a path is. */
export function mayNameTools(compiled: CompiledPolicy): boolean {
  return [...namingActions.keys()].some((action) => hasAction(compiled, action));
}

/** A client need not send these, and a server of an older revision ignores a false one. */
export function mirroredHeaderWarnings({ mentions }: Reading): Problem[] {
  return mentions
    .filter(({ how, constant }) => how === 'has' && mirroredHeader.test(String(constant)))
    .map(({ path, constant }) => ({
      path,
      message: `reads the header ${quote(String(constant))}, which an MCP client may leave out or forge`,
      help: 'give the route body: mcp, and use mcp.method, mcp.name or mcp.arguments',
    }));
}

/** An instance without the route sees every call as `POST /mcp`. */
export function toolsWithPostWarnings(policy: Reading): Problem[] {
  const { spec, compiled } = policy;
  const isOnTools = (resource: string): boolean =>
    resource.includes('/tools/') &&
    (resource.includes('/mcp/tools/') ||
      spec.actions.some((action) => action.includes('tools/call')) ||
      mayServe(policy, 'mcp', [resource]));
  const resource = spec.effect === 'allow' && compiled.errors.length === 0 ? spec.resources.find(isOnTools) : undefined;
  if (resource === undefined || !hasAction(compiled, 'POST')) return [];
  return [
    {
      path: ['actions'],
      message: `also match "POST" in an allow on ${quote(resource)}, so an instance without the MCP route could let every tool through`,
      help: 'list only the actions of MCP, such as "connect" and "tools/call"',
    },
  ];
}
