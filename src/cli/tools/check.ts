import type { Config } from '../../config/schema.ts';
import type { Explanation } from '../../engine/inspect/answers.ts';
import { InputError, printable } from '../../input/problem.ts';
import { isMapping } from '../../input/shape.ts';
import { explainMapped } from '../../rest/v1/request.ts';
import { questionOf, type CheckFlags } from './check-flags.ts';
import { explanationLines, paintVerdict } from './explanation.ts';
import { counted, paintForOutput } from './paint.ts';
import type { Question } from './question.ts';
import { readSettings, Workspace } from './workspace.ts';

type Answer = Explanation | { readonly allowed: boolean };

/** Prints the verdict, and says whether it is an allow. */
export async function check(parts: readonly string[], flags: CheckFlags): Promise<boolean> {
  const answer = await ask(questionOf(parts, flags), flags);
  const { allowed } = answer;
  const paint = paintForOutput();
  if (flags.json) console.log(printable(JSON.stringify(flags.explain ? answer : { allowed })));
  else if (flags.explain && 'nearMisses' in answer) console.log(explanationLines(answer, paint).join('\n'));
  else console.log(paintVerdict(allowed, paint));
  return allowed;
}

async function ask(question: Question, flags: CheckFlags): Promise<Answer> {
  if (flags.endpoint !== undefined) return askServer(question, flags);
  const config = await readSettings(flags.config);
  const paths = flags.policies ?? config.policies;
  if (paths.length > 0) return askFiles(question, config, paths, flags);
  if (process.env.KETO_URL) return askServer(question, flags);
  throw new InputError('there is nothing to decide by; pass --policies or --endpoint');
}

async function askFiles(
  question: Question,
  config: Config,
  paths: readonly string[],
  flags: CheckFlags,
): Promise<Answer> {
  const workspace = await Workspace.open(config, paths);
  const mapped = await workspace.map(question);
  const invalid = workspace.entries.filter(({ errors }) => errors.length > 0).length;
  if (invalid > 0)
    console.error(`warning: ${counted(invalid, 'policy is', 'policies are')} invalid; run ketogate validate`);
  const hint = workspace.namespaceHint(mapped);
  if (hint !== undefined) console.error(`warning: ${hint}; pass --namespace`);
  if (flags.explain) return workspace.explain(mapped);
  return mapped.kind === 'check' ? workspace.engine.decide(mapped.check) : explainMapped(mapped);
}

/** A plain check is open to all. Only /v1/explain takes an HTTP request, and it may need a token. */
async function askServer({ namespace, ...asked }: Question, flags: CheckFlags): Promise<Answer> {
  const { Client } = await import('../client.ts');
  const client = await Client.open(flags, process.env);
  const route = flags.explain || 'request' in asked ? 'explain' : 'check';
  const path = `${namespace === undefined ? '' : `/namespaces/${namespace}`}/v1/${route}`;
  const answer = await client.json('POST', path, 'check' in asked ? asked.check : asked);
  if (isMapping(answer) && typeof answer.allowed === 'boolean') return answer as Answer;
  throw new InputError(`the answer of ${client.endpoint} holds no verdict; check the endpoint`);
}
