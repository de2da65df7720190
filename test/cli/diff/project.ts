import { apiVersion } from '../../../src/policy/manifest.ts';
import { ketogate } from '../../support/ketogate.ts';
import { mustRun } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';

/** Lets `user:a` GET `/NAME` in the namespace `shop`, unless told otherwise. */
export const allow = (name: string, spec: object = {}, metadata: object = {}) => ({
  apiVersion,
  kind: 'AccessPolicy',
  metadata: { name, namespace: 'shop', ...metadata },
  spec: { flavor: 'path', effect: 'allow', subjects: ['user:a'], resources: [`/${name}`], actions: ['GET'], ...spec },
});

export const deny = (name: string, spec: object = {}, metadata: object = {}) =>
  allow(name, { effect: 'deny', ...spec }, metadata);

export const role = (name: string, members: unknown, metadata: object = {}) => ({
  apiVersion,
  kind: 'AccessRole',
  metadata: { name, namespace: 'shop', ...metadata },
  spec: { members },
});

/** One object to a line, so the third stands on line 5. */
export const yamlOf = (objects: object[]) => `${objects.map((object) => JSON.stringify(object)).join('\n---\n')}\n`;

/** A folder with `old.yaml` and `new.yaml`. */
export function project(before: object[], after: object[], files: Record<string, unknown> = {}) {
  const cwd = scratchFolder({ 'old.yaml': yamlOf(before), 'new.yaml': yamlOf(after), ...files });
  const run = (args: string | string[], options: Parameters<typeof ketogate>[1] = {}) =>
    ketogate(typeof args === 'string' ? args.split(' ') : args, { cwd, ...options });
  const diff = (...flags: string[]) => run(['diff', 'old.yaml', 'new.yaml', ...flags]);
  return { cwd, run, diff, json: async (...flags: string[]) => JSON.parse((await diff('--json', ...flags)).stdout) };
}

/** For each printed command, the arguments that a real shell gives to `ketogate`. */
export async function commandsIn(output: string, shell = 'sh'): Promise<string[][]> {
  const commands = [...output.matchAll(/^ *for example: (.*)$/gm)].map(([, command]) => command);
  if (commands.length === 0) return [];
  const script = `ketogate() { printf '%s\\0' "$#" "$@"; }\n${commands.join('\n')}`;
  const words = (await mustRun(shell, [], { input: script })).split('\0');
  return commands.map(() => words.splice(0, Number(words.shift())));
}
