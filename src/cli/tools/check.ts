import type { LoadedConfig } from '../../config/load.ts';
import type { Explanation } from '../../inspect/answers.ts';
import { counted, InputError, printable } from '../../input/problem.ts';
import { isMapping } from '../../input/shape.ts';
import { patternWarningsOn } from '../../request/question-warnings.ts';
import type { Question } from '../../request/question.ts';
import { Revision } from '../sources/revision.ts';
import { questionOf, type CheckFlags } from './check-flags.ts';
import { explanationLines, paintVerdict, responseLines } from './explanation.ts';
import { paintForOutput } from './paint.ts';
import { readSettings, warn, Workspace } from './workspace.ts';

type CheckOutcome = Explanation | Pick<Explanation, 'allowed' | 'response'>;

/** Prints the verdict, and says whether it is an allow. */
export async function check(parts: readonly string[], flags: CheckFlags): Promise<boolean> {
  const question = questionOf(parts, flags);
  patternWarningsOn(question).forEach(warn);
  const answer = await ask(question, flags);
  const { allowed, response } = answer;
  const paint = paintForOutput();
  if (flags.json) console.log(printable(JSON.stringify(flags.explain ? answer : { allowed, response })));
  else if (flags.explain && 'nearMisses' in answer) console.log(explanationLines(answer, paint).join('\n'));
  else console.log([paintVerdict(allowed, paint), ...responseLines(answer, paint)].join('\n'));
  return allowed;
}

async function ask(question: Question, flags: CheckFlags): Promise<CheckOutcome> {
  if (flags.endpoint !== undefined) return askServer(question, flags);
  const settings = await readSettings(flags);
  const paths = flags.policies ?? settings.config.policies;
  if (paths.length > 0) return askFiles(question, settings, paths, flags);
  if (process.env.KETO_URL && (flags.base ?? flags.asCluster) === undefined) return askServer(question, flags);
  throw new InputError('there is nothing to decide by; pass --policies or --endpoint');
}

async function askFiles(
  question: Question,
  settings: LoadedConfig,
  paths: readonly string[],
  flags: CheckFlags,
): Promise<CheckOutcome> {
  const revision = flags.base === undefined ? undefined : await Revision.open(flags.base);
  const workspace = await Workspace.open(settings, paths, { revision, asCluster: flags.asCluster });
  const mapped = await workspace.map(question);
  const invalid = workspace.entries.filter(({ errors }) => errors.length > 0).length;
  if (invalid > 0) warn(`${counted(invalid, 'policy is', 'policies are')} invalid; run ketogate validate`);
  workspace.mappingWarnings().forEach(warn);
  const hint = workspace.namespaceHint(mapped);
  if (hint !== undefined) warn(`${hint}; pass --namespace`);
  const unseen = workspace.unseenDeniesWarning();
  if (unseen !== undefined) warn(unseen);
  if (mapped.kind === 'refused' && mapped.refusal.reason === 'not_ready') warn(mapped.refusal.detail);
  const verdict = flags.explain ? workspace.explain(mapped) : await workspace.pipeline.decide(mapped);
  return { ...verdict, response: workspace.denials && workspace.responseTo(question, mapped, verdict) };
}

/** A plain check is open to all. Only /v1/explain takes an HTTP request, claims, a time or a flavor, and it may need a token. */
async function askServer({ namespace, assumed, ...asked }: Question, flags: CheckFlags): Promise<CheckOutcome> {
  if (flags.rootNamespace !== undefined) {
    throw new InputError('--root-namespace applies only to --policies; a server has its own root namespace');
  }
  const { Client } = await import('../client.ts');
  const client = await Client.open(flags, process.env);
  const isPlain = 'check' in asked && (assumed?.claims ?? assumed?.at ?? asked.flavor) === undefined;
  const route = isPlain && !flags.explain ? 'check' : 'explain';
  const path = `${namespace === undefined ? '' : `/namespaces/${namespace}`}/v1/${route}`;
  const answer = await client.json('POST', path, {
    ...('check' in asked ? { ...asked.check, flavor: asked.flavor } : asked),
    ...assumed,
    at: assumed?.at === undefined ? undefined : new Date(assumed.at).toISOString(),
  });
  if (isMapping(answer) && typeof answer.allowed === 'boolean') return answer as CheckOutcome;
  throw new InputError(`the answer of ${client.endpoint} holds no verdict; check the endpoint`);
}
